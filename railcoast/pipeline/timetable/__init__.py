"""Timetable tools: stability, public timetable, design order and contingency."""
