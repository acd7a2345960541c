"""A seeded generator of whole studies whose failure probability is known without mechrel."""
