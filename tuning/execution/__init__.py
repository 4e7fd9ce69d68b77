"""Makes runs, in this process or on Ray actors. It sees neither Optuna nor MLflow."""
