"""Refines the mesh where the answers are made, and finds what is left of its error."""
