"""What the paper itself measures and runs: its Algorithm 1, its experiments and its measures of a network."""
