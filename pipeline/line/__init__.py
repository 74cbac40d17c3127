"""The route unit: both directions of a line are located, filtered and classified together."""
