"""GDAL's virtual rasters, as far as they stack whole local images."""
