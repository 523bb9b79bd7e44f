"""Many scenes in one run: find them, name their outputs, and share them among processes or a cluster."""
