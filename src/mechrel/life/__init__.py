"""Flow stress, crack growth and damage."""
