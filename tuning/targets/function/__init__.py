"""A Python function as a target."""
