"""One module for each step. It makes a chapter of the step's result, or None if the study did not want the step."""
