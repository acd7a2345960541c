"""The material law: how stress follows from strain. No other folder knows the elastic constants."""
