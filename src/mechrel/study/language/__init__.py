"""What the values of a study are written in: YAML, expressions, units and files."""
