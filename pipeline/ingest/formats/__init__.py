"""One reader per file format. Each gives a `Sheet`: named columns, not yet interpreted."""
