"""What a run writes: the image, the table, its maps and the quality layer, and their staging."""
