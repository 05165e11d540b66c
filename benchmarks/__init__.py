"""The library beside its peers: run `python -m benchmarks`."""
