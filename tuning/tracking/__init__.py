"""MLflow as a mirror of the record, written by a process of its own, and its UI."""
