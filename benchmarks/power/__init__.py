"""The power study: `python -m benchmarks.power`."""
