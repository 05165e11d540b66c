"""Plan files, and the data files that the command line reads and writes."""
