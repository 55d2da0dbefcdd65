"""The pictures that no format of their own reads, through imageio."""
