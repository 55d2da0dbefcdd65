# Sound: plain noise that follows the music, well below it. For `encode`.
dither: rectangular
quantizer: adaptive
