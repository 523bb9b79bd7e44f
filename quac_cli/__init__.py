"""Surface reflectance from multi- and hyperspectral images, by QUAC."""
