"""Marginals, their Nataf coupling and designs of experiments."""
