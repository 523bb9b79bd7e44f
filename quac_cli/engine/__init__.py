"""The science of a correction: arrays in, arrays out, with no files, no printing and no sensor names.

Start at solve.py, the one entrance; inputs.py says what it is given.

The modules that every run loads go without `from __future__ import annotations`, under which a NamedTuple compiles
each of its fields' annotations and so takes half as long again to define.
"""
