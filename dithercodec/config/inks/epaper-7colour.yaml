# Seven-colour (ACeP) e-paper. The colours are the saturated palette of Pimoroni's inky for the UC8159 (MIT).
# The indices are those of that and of Waveshare's 7.3 inch (F).
- {colour: '#393039', device: '#000000', index: 0}  # black
- {colour: '#ffffff', device: '#ffffff', index: 1}  # white
- {colour: '#3a5b46', device: '#00ff00', index: 2}  # green
- {colour: '#3d3b5e', device: '#0000ff', index: 3}  # blue
- {colour: '#9c484b', device: '#ff0000', index: 4}  # red
- {colour: '#d0be47', device: '#ffff00', index: 5}  # yellow
- {colour: '#b16a49', device: '#ff8000', index: 6}  # orange
