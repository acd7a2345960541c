"""The kinds of load, support and heat condition that a study can name. `sections.py` lists them."""
