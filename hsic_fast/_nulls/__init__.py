"""Null distributions. Each knows its own parameters and nothing of engines."""
