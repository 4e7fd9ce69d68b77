"""Decides whether a configuration may be recommended, and whether it may be called better."""
