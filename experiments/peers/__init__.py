"""The built-in solvers beside other methods, at equal time."""
