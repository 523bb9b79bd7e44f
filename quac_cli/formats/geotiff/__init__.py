"""GeoTIFF, and the other images that GDAL reads for us."""
