"""Finding a dither by optimisation: for the paper's objective, for files and a metric, or for any function."""
