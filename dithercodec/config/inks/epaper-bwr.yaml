# Black, white and red e-paper. The colours are SOLUM_BWR of epaper-dithering 6.1 (MIT).
- {colour: '#050505', device: '#000000', index: 0}  # black
- {colour: '#c8c8c8', device: '#ffffff', index: 1}  # white
- {colour: '#780f05', device: '#ff0000', index: 2}  # red
