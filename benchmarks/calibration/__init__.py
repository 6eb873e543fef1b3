"""Measure how far each p-value can be trusted: `python -m benchmarks.calibration`."""
