"""The refined method: the scene says what it can, and a calibration, where there is one, says the rest.

fit.py runs the steps in this order:

1. sample.py and cover.py reduce the sample to a few channels, and classify its pixels.
2. in_scene.py estimates gain and offset from the scene alone.
3. scaling_inference.py recognises what the values are. It weighs the accounts that candidates.py and
   declaration_errors.py make, by hypotheses.py, likelihood.py and absolute_fit.py.
4. calibrated.py gives gain and offset where a calibration was declared or recognised.

docs/explanation/refined.md has the equations. Reflectance runs from 0 to 1, and wavelengths are in nm.
"""
