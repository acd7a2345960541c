# Snakemake applies this profile by itself, because it lies beside the Snakefile.
# Folders are named by what they depend on, and every file is written whole, so a file that exists is right.
rerun-triggers: mtime
# That holds for a job that was killed too. To rerun one, Snakemake would leave out all that follows it.
ignore-incomplete: true
# mechrel holds a lock of its own, which cannot go stale.
nolock: true
scheduler: greedy
