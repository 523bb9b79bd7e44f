"""Statistics and grid filters that know nothing of light."""
