"""Arrays in, arrays out: no files, no printing, no sensor names."""
