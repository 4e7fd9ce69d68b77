"""The search beside irace, SMAC3, Optuna's TPE and random search. See `__main__`."""
