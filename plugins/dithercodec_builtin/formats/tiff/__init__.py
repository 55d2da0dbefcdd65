"""TIFF, through tifffile. It gives raw samples and leaves their meaning to us."""
