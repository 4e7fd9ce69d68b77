"""What is tuned: a built-in solver, a user's function, or a user's command."""
