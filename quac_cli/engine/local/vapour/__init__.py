"""Water vapour that varies across the scene."""
