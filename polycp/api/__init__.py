"""The public calls that need more than one question."""
