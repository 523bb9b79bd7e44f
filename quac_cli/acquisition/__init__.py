"""What a scene is: its sensor, calibration, time, sun and geometry. Nothing here reads a pixel."""
