"""Loads that vary in time: which instants to solve, and how to sum their solutions."""
