"""One module for each step of the pipeline. Each defines a frozen result, a `run` that makes it, and its `STEP`."""
