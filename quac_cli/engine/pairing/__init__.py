"""Two images of the same ground, brought to common bands and common cells."""
