"""The benchmarks of fidelities, curves, small budgets and `tolerance`."""
