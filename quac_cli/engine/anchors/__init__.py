"""Outside knowledge that a scene's estimate is tied to: a reference image, or targets of known reflectance."""
