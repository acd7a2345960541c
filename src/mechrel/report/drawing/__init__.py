"""The figures of a report, and the scene of its viewer."""
