"""Adjusting an estimate to known reflectance: a reference image, or targets."""
