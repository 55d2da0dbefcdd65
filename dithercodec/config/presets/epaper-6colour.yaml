# Six-colour (Spectra 6) e-paper. For `reduce`, with the panel's --size.
palette: epaper-6colour
background: '#fff'
