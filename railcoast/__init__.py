"""The Python API of railcoast."""
