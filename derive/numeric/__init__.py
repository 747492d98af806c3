"""The formulas rewritten for doubles, as routines in no particular language."""
