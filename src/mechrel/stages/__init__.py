"""Runs the pipeline in a results folder: the plan, each job's files in and out, and Snakemake's side of it."""
