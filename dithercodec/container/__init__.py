"""The .dith format: its records, its header and its recipe. docs/format.md specifies it."""
