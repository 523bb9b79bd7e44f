"""The method of Bernstein et al. (2012), box by box as in its Fig. 8."""
