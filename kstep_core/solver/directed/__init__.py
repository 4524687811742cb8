"""Streets with directions and turns, as bus lines and detours drive them."""
