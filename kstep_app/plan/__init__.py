"""The parts of the Plan page. Other pages need only `plans.py`."""
