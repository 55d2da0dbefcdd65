# Sixteen greys for an e-paper panel; blue noise stays in place between updates. For `reduce`.
dither: rectangular
pattern: blue
quantizer: {name: uniform, bits: 4}
grey: true
linear: true
background: '#fff'
seed: 0
