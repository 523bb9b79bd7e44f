"""Survey, estimate, apply: over any cube, in blocks."""
