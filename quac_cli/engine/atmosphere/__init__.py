"""The physics of the atmosphere: the sun, the gases and scattering."""
