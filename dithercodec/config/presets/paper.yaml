# The image experiment of the paper: grey, 2 bits, a little l1 dither. For `encode`.
dither: {name: l1, lambda: 0.3}
quantizer: {name: uniform, bits: 2}
grey: true
keep-flat: false
metrics: [pique, pique-far, entropy]
