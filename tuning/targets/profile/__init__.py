"""A solver that has a profile, as a target."""
