"""The exact search for a direct route, where streets have no directions and turns are free."""
