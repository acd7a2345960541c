"""Runs the fits of a study on its test data, and hands their values in."""
