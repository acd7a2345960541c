"""The functions that users call from Python. `mechrel.__all__` lists what is public."""
