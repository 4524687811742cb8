"""The rules for a bus: read from tags and columns, and carried along as streets are turned, merged and dropped."""
