"""The expensive models: samples in, responses and fields out."""
