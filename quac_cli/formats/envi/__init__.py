"""ENVI images and spectral libraries. The header's keys also serve for the tags of other formats."""
