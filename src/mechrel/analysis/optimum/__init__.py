"""The step `optimise`: the designs of a study, and the solves that decide between them."""
