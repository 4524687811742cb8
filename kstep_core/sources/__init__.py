"""Files, OpenStreetMap, bundled cities and generators. Each gives a `Network`."""
