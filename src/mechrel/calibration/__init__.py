"""Fits to test data: likelihoods, micrographs and porous specimens."""
