"""Sound files. They are read and written in pieces, and each keeps its own kind of metadata."""
