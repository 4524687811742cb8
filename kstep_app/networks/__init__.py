"""The sidebar's ways of choosing a network. When one fails, the previous network stays on screen."""
