"""Reproduce the tables of Zhang and Zhu: `python -m benchmarks.paper`."""
