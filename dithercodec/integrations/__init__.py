"""The codec inside other libraries: Zarr, numcodecs, Pillow and imageio."""
