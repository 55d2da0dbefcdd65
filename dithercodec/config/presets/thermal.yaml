# A 58 mm receipt printer. Its dots spread, so the picture is lightened. For `reduce`.
palette: thermal
size: 384x
gamma: 2.2
background: '#fff'
