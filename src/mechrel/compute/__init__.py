"""How the work is done fast: threads, lanes and compiled kernels."""
