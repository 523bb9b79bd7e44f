"""STAC items, whether they are named as the input or lie beside an image."""
