"""Temperatures: steady, transient, and in a stabilised cycle."""
