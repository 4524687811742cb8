"""Rows and columns of text, and what they mean."""
