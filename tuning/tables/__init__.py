"""Taguchi's analysis of a table of experiments that were made elsewhere."""
