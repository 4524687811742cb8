"""Tables from statistics offices, and their join to the boundaries of their zones."""
