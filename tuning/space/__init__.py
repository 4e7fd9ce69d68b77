"""Parameters, their conditions and forbidden rules, and their encoding as a unit cube."""
