"""Reads files that hold only parameters, with their conditions and forbidden rules."""
