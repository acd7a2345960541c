"""FORM, SORM, sampling methods and sensitivity, in standard normal space."""
