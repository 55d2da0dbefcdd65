"""The mathematics of colour: transfer curves, CIELAB, palettes, and how a colour is mixed from inks."""
