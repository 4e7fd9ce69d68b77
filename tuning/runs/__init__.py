"""What all parts say of a run: its block, its limits and its outcome. Workers import this."""
