# A 16-bit master with its noise moved to where hearing is least keen. For `reduce`.
dither: triangular
quantizer: {name: noise-shaping, bits: 16}
expect-rate: 44100
