"""Profiles: all that it takes to tune an open solver, in one file for each."""
