"""Routes that may bend: several shortest paths end to end, within an allowance over the direct way."""
