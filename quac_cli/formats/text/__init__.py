"""Lists, targets and spectra that users write by hand or save from a spreadsheet."""
