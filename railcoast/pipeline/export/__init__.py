"""The fitted trains and the tracks, as files for other simulators. See docs/export.md."""
