"""The parts of the error bound. Each is the error that one unknown causes in one run of ten, as a fraction."""
