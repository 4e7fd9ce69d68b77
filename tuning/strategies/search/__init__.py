"""`kind = "search"`: one model of all runs chooses the next ones. The manual has the method."""
