"""Experiments that were made elsewhere, and kept in a table."""
