"""`kind = "taguchi"`: an orthogonal array, the best level of each factor, and a runoff."""
