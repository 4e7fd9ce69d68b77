"""What the algorithms are built from: vectors, bitsets, random numbers and the swarm's storage."""
