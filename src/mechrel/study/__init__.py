"""The study file: its schema, expressions and units."""
