"""The sidebar: the network and the settings. When a network fails to load, the last one stays on screen."""
