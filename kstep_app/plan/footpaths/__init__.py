"""Footpaths on the Plan page and on Trade-offs."""
