"""Many tests in one call: tables are read in blocks, and blocks run here or on Dask workers."""
