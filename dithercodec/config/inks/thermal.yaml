# A printer takes 0 for paper, and 1 for a dot.
- '#ffffff'
- '#000000'
