"""From recorded runs to conclusions."""
