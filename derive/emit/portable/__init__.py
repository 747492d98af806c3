"""The numerical code that C, R and Fortran need, written once in a small subset of Python.

Only tests run it: `reader` turns it into routines, which are printed into each language. So it
counts on IEEE arithmetic, in which nothing raises. SymPy reorders sums and products, so a step
whose order matters has a name of its own. C reads a loop's count at each turn, so the loop must not
change it.
"""
