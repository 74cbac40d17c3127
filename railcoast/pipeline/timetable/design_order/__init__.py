"""The order in which to design a timetable: the corridors with the hardest nodes first."""
