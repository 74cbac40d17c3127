"""Pages that open from disk: the kit that every tool uses, and the nightly report built with it."""
