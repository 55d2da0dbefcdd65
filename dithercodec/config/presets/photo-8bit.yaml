# A 16-bit photo at 8 bits, without bands. For `reduce`.
dither: rectangular
pattern: blue
quantizer: {name: uniform, bits: 8}
