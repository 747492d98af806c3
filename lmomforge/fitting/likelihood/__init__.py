"""Fitting by likelihood."""

from lmomforge.fitting.likelihood.estimates import cohen, maximum_likelihood

__all__ = ["cohen", "maximum_likelihood"]
