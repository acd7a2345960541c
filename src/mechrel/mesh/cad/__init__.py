"""Meshes that gmsh makes of a geometry, and how they follow its dimensions."""
