"""Map formats, which hold shapes."""
