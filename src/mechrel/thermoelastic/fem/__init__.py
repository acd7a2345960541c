"""Elements, spaces and the loops over them, which heat and elasticity share."""
