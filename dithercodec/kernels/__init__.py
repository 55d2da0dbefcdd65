"""What all numerical code shares: the array type, the rounding loops, and the C headers that choose code by CPU."""
