# Seven-colour (ACeP) e-paper. For `reduce`, with the panel's --size.
palette: epaper-7colour
background: '#fff'
