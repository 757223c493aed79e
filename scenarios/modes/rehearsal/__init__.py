"""History played as if it were now, with an operator in the loop."""
