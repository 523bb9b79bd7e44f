"""The published method, box by box as in Fig. 8 of its paper.

Bernstein, Jin, Gregor and Adler-Golden (2012), "Quick atmospheric correction code: algorithm description and recent
upgrades", Optical Engineering 51(11), 111719. docs/explanation/algorithm.md lists our choices where it is silent.
"""
