"""Graph formats, which list nodes and edges."""
