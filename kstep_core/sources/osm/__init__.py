"""OpenStreetMap's files and tags."""
