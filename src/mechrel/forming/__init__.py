"""Sheet drawing by explicit dynamics, and the criteria that judge the formed part."""
