"""Hazard laws and their integration over a part."""
