"""From the samples of one output to its response surface."""
