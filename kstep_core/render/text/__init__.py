"""Networks and results in a planner's words."""
