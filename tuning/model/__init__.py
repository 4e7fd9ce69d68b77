"""A Gaussian process of all runs. The search proposes from it, and the report explains with it."""
