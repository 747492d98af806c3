"""The languages beside NumPy. They are listed by name, so that listing them loads no SymPy."""

LANGUAGES = {"c": "c:C", "r": "r:R", "fortran": "fortran:Fortran"}
"""For each `--target`, the module here and the printer in it."""
