"""Trains driven over a line: single runs, populations of drivers, and advice on where to coast."""
