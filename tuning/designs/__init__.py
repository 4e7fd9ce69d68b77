"""Designs of experiments: orthogonal arrays, effects, response tables and the ANOVA."""
