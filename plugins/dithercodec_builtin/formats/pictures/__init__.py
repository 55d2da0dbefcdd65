"""Picture files. Whatever the format, their metadata is kept as PNG chunks."""
