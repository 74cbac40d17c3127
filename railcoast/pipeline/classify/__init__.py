"""The classify stage: the phases of each run, its coasting point and its style. `classified.py` has the steps."""
