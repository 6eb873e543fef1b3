"""Null distributions, and the one test that attaches one to an outcome."""
