"""What everything else is about: signals, their layout, levels and metadata; and errors, warnings and limits."""
