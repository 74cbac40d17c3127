"""The work of one night: what changed, what to redo, and how it is published."""
