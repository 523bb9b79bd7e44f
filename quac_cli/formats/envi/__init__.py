"""ENVI images: a text header beside a flat binary file."""
