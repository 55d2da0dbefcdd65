"""What a plugin must do, what parameters it has, and how one is found or started."""
