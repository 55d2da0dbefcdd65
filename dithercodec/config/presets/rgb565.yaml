# A small colour display with 16 bits to a pixel; the noise stays in place between updates. For `reduce`.
quantizer: {bits: [5, 6, 5]}
pattern: blue
seed: 0
background: '#000'
