"""The scenarios of SMAC 2, ParamILS and AClib."""
