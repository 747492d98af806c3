"""Regional frequency analysis by the index-flood method, after Hosking and Wallis (1997)."""

from lmomforge.regional.analysis import regional_analysis
from lmomforge.regional.result import RegionalAnalysis

__all__ = ["RegionalAnalysis", "regional_analysis"]
