"""Figures from a record, or from a table of experiments that were made elsewhere."""
