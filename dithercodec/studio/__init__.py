"""The studio: a page for a browser, and the local server that runs the pipeline for it."""
