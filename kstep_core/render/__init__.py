"""Maps, charts, words and exports, from results."""
