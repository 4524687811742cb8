"""From what a reader found to a simple undirected graph, in separate named steps over a `Draft`."""
