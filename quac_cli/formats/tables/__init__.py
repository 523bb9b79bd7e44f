"""The small files that go with an image: the gain and offset table, its haze map, and wavelength lists."""
