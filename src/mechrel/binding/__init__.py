"""Turns the sections of a study into objects of the numerical packages."""
