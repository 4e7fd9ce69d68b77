"""Turns a scenario of SMAC 2, ParamILS or AClib into a study file."""
