"""Walks, legal moves and running times on a network. Nothing here searches for a best line."""
