"""The Mesh type, and the ways to make, read, refine and morph one."""
