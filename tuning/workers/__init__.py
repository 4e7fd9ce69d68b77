"""Ray actors that make the runs. They see neither Optuna nor MLflow."""
