"""Files of polygons and rasters."""
