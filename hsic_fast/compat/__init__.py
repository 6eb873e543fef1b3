"""Backends for other packages: one module for each. Import the one you need."""
