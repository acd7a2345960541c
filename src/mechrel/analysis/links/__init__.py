"""The maps and curves that the step `weakest_link` gives beside a probability."""
