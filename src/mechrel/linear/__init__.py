"""Sparse symmetric systems: block storage, multigrid and a reduced basis."""
