"""How each kind of levels works, from the dither to the bound. Each kind is one module."""
