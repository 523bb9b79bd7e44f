"""The refined method: the scene says what it can, and a calibration, where there is one, says the rest.

Equation numbers in this package are those of docs/explanation/refined.md.
Reflectance runs from 0 to 1; wavelengths are in nm.
"""
