"""From a static GTFS feed to a periodic timetable: choose a day, find the trains that repeat, and take one period."""
