"""Whole runs. `correct`, `fit`, `apply` and `compare` each list their steps; the other modules are those steps."""
