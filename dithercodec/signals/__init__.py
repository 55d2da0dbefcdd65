"""The data types: a signal, its layout and its levels, and what can be measured on a signal alone."""
