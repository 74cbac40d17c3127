"""The publish stage: results become checked tables, with a manifest and a history."""
