"""One declaration per table. It yields the checks, the file's metadata and the data dictionary."""
