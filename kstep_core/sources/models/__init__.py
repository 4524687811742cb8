"""The networks of travel models and traffic simulators."""
