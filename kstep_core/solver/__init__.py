"""The searches for a best route. `docs/method.md` explains why they are right, and `search.py` what they share."""
