"""What a call returns: immutable, picklable, and printed as a short summary."""
