"""Groups of flags, each beside the code that reads what they name. Heavy libraries load only then."""
