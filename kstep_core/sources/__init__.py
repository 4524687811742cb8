"""Files, OpenStreetMap, bundled cities and generators. Each gives a `Network`, or demand or stops for one."""
