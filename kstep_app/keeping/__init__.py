"""Work that outlasts a change of network, a reload and a restart."""
