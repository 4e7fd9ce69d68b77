"""Other readings of the papers, tried where our results differ from theirs."""
