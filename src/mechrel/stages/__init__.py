"""One module a Snakemake stage: read files, call the library, write files."""
