"""Corrections that vary across the scene."""
