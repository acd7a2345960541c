"""Heat conduction and linear thermo-elasticity by finite elements."""
