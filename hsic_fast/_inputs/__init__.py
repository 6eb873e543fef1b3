"""Reads anything that a user passes into rows of float64."""
