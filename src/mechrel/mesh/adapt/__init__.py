"""Finer meshes from coarser ones, and the limit of their results."""
