"""What a user asks for, checked and resolved before anything starts."""
