"""Bytes, text and XML, read within limits. Every reader starts here."""
