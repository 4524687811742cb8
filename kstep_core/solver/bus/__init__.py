"""The exact search for a bus line: two ends, a shortest legal way out, and a shortest legal way back."""
