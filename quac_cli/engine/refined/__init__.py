"""The refined method: the scene says what it can, and a calibration, where there is one, says the rest."""
