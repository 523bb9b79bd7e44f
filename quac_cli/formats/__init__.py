"""Files in and out, behind one Cube interface."""
