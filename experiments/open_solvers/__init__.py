"""Measures `swarmtune tune` on the solvers that have profiles."""
