"""The built-in patterns, beside the four that are part of the format."""
