# Black, white, yellow and red e-paper. The colours are BWRY_3_97 of epaper-dithering 6.1 (MIT).
# The indices are those of Waveshare's 7.3 inch (G).
- {colour: '#0a070e', device: '#000000', index: 0}  # black
- {colour: '#adb2ae', device: '#ffffff', index: 1}  # white
- {colour: '#ac8000', device: '#ffff00', index: 2}  # yellow
- {colour: '#55180e', device: '#ff0000', index: 3}  # red
