"""Files on the web: asking a server, keeping what it sends, and reading a raster by ranges."""
