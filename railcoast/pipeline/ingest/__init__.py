"""Reading what users supply, however it was saved, and cleaning the positions."""
