"""Which of a source's numbers can be added up, and which of them leads."""
