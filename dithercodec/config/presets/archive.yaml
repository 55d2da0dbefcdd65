# No sample off by more than 2, and away from the ends of the range an error that is plain noise.
# For `encode` of integer samples.
dither: rectangular
quantizer: {name: uniform, max-error: 2}
