"""What a user asks for, checked and resolved to a plan before anything starts."""
