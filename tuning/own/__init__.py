"""Users' own solvers: what a study says of them is checked here, and `making` runs them."""
