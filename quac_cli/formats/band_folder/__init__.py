"""A folder with a file for each band, and no metadata."""
