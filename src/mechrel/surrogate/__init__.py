"""Response surfaces, and the choice of solves that sharpen them."""
