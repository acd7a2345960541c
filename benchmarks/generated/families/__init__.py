"""Each family is a function that fills in a draft, and returns the truth. It calculates in mm, N, MPa, s and °C."""
