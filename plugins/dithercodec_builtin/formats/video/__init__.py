"""Video: Y4M, and through PyAV the containers that FFmpeg reads."""
