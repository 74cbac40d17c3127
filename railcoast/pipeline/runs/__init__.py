"""Stations, cutting traces into runs, and map matching."""
