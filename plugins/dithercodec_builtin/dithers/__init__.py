"""The built-in dithers."""
