"""The result classes, with their adjustments and plots."""
