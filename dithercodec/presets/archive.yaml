# No sample off by more than 2, and an error that is plain noise. For `encode` of integer samples.
dither: rectangular
quantizer: {name: uniform, max-error: 2}
