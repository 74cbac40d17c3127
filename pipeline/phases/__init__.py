"""Driving phases: what the driver did, read from what the train did."""
