"""Which files, days and batches have changed, their cached results, and the executors that redo them."""
