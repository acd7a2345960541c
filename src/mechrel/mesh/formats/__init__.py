"""One module for each format of mesh or result file."""
