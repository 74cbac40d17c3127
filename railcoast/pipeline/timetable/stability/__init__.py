"""Timetable stability: the event graph of a periodic timetable, and its critical circuits."""
