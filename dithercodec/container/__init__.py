"""The .dith format: its records, its header and its recipe. docs/specification/format.md specifies it."""
