"""Questions that are answered by solving: sweeps, trade-offs, closeness, several lines, stops and comparisons."""
