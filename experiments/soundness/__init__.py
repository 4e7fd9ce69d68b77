"""Whole studies of a simulated solver whose truth is known, and what must hold for each."""
