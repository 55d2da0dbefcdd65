"""What happens to a signal before it is quantized."""
