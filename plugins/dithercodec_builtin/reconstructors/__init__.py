"""The built-in reconstructors."""
