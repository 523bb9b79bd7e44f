"""Clouds, their shadows, water and snow, as the quality layer and the correction of shadows need them."""
