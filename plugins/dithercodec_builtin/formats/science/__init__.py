"""The formats of instruments and of array libraries."""
