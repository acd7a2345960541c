"""Reliability of mechanical parts."""
