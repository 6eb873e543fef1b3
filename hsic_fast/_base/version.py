"""The version, in a module that every layer and the build can read."""

__version__ = "0.3.0"
