"""The working timetable through a bottleneck, and the public timetable that goes with it."""
