"""The way of the data: a plan is made, and chunks are quantized and then coded or reduced; or they are decoded."""
