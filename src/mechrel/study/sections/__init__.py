"""The keys of each section of a study."""
