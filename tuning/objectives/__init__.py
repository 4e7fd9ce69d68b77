"""How outcomes become costs: the unit, the wording, and the cost of a failed run."""
