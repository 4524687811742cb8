"""Today's lines: what each is and whom it reaches, and the best line that could replace it."""
