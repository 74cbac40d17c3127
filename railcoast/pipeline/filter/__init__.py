"""The filter stage: every rule that rejects a run, the speed floor, temporary restrictions and the funnel."""
