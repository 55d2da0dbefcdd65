"""The dither itself: its table, its patterns and the random stream; and the samples that are kept exact instead."""
