"""What differs between a sound, a picture, a stack, a measurement and a plane of a video. Each is one module."""
