"""Times this build beside an earlier one: `python -m benchmarks.speed.against REVISION`."""
