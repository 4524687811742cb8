"""Distances from 16 sources at once to every node that matters, over a contraction hierarchy."""
