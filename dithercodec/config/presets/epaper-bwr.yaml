# Black, white and red e-paper. For `reduce`, with the panel's --size.
palette: epaper-bwr
background: '#fff'
