"""A planner's edits. Each takes a plan and returns a new plan or line, or raises an error that says why it cannot."""
