"""From samples to response surfaces, events and their probabilities."""
