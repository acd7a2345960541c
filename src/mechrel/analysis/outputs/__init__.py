"""What is worked out from the stored fields of a solve."""
