"""The best direct route for a city, proven."""
