"""Pixels that must stay out of an estimate: fill, faults of the detector and dark outliers."""
