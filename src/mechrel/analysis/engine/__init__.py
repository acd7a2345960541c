"""What every step is handed: the study with its values, and the names of its folders."""
