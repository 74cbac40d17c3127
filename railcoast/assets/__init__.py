"""The Dagster project: one file for each asset group, and the resource, job and schedule that they share."""
