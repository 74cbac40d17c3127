"""Stations, cutting traces into runs, position along the line, and the filter."""
