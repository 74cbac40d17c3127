"""Tracks, trains and drivers from the files that users have."""
