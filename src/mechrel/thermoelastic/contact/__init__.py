"""Bodies that press on each other, with friction."""
