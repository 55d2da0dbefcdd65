# Black and white for an e-paper panel, at the right brightness. For `reduce`.
quantizer: {name: error-diffusion, bits: 1}
grey: true
linear: true
background: '#fff'
