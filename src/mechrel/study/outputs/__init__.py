"""The sections whose outputs are worked out from the stored fields of a solve."""
