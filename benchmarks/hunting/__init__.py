"""The parts of hunt.py. Only `trial` and `values` import lmomforge."""
