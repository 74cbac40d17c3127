"""The classify stage: the driving phases, coasting point and style of each run."""
