# Black, white, yellow and red e-paper. For `reduce`, with the panel's --size.
palette: epaper-4colour
background: '#fff'
