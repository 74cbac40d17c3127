"""Simulated runs as a raw folder, the way a GPS feed would have recorded them."""
