"""Trains driven over a track: single runs, populations of drivers, and advice on where to coast."""
