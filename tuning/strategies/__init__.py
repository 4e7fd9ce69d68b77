"""What decides which runs to make. A strategy never sees how they are made."""
