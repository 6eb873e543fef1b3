"""Rows with their kernels: single variables, prepared ones, and tables of them."""
