"""Which of the recommendation's changes mattered (after Fawcett and Hoos 2016)."""
