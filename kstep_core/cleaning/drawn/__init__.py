"""Streets that come as drawn lines: where they meet, and where they only nearly do."""
