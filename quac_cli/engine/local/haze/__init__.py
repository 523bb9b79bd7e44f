"""Haze that varies across the scene."""
