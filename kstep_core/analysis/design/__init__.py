"""Design a whole network of bus lines for a fleet."""
