"""GTFS feeds, clipped to a network: their stops, routes, shapes and timetables."""
