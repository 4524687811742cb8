"""Door-to-door travel times on foot and by transit. The router sees only stops and times."""
