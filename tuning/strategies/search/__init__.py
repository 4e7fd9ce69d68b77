"""`kind = "search"`: one model of all runs chooses the next ones. docs/search.md has the method."""
