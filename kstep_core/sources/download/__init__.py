"""A place's streets, from OpenStreetMap's servers."""
