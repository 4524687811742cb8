"""The compiled parts of the search for a whole network."""
