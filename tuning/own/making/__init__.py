"""The runner's side of a user's solver. It imports little, as each timeout starts it anew."""
