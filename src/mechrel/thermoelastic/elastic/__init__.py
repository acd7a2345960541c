"""Displacements and stresses of a linear elastic body."""
