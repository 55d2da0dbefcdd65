# Spectra 6 e-paper. The colours are SPECTRA_7_3_6COLOR of epaper-dithering 6.1 (MIT).
# The indices are those of Waveshare's 7.3 inch (E), which has no ink at 4.
- {colour: '#1a0d23', device: '#000000', index: 0}  # black
- {colour: '#b9cacd', device: '#ffffff', index: 1}  # white
- {colour: '#cab800', device: '#ffff00', index: 2}  # yellow
- {colour: '#790900', device: '#ff0000', index: 3}  # red
- {colour: '#00458b', device: '#0000ff', index: 5}  # blue
- {colour: '#285239', device: '#00ff00', index: 6}  # green
