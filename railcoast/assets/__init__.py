"""Dagster definitions, and the command line that starts them."""
