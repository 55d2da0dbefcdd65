"""The built-in coders."""
