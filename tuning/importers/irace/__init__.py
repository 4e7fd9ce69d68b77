"""Turns an irace scenario into a study file. R is parsed here, and never run."""
