"""The solves of a model, each of which is stored and made only once."""
