"""Work that pages ask for, and the results that are kept."""
