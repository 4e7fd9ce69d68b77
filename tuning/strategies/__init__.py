"""What decides which runs to make. A strategy asks for runs and gets gaps; it never sees Ray."""
