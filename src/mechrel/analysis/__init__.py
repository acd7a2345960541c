"""From a study to answers: binds its sections to the numerical packages, and never solves a sample twice."""
