"""What the machine provides: files that appear whole or not at all, threads, executors and clusters."""
