"""Coordinate systems and grids."""
