"""A program as a target."""
