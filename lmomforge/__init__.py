"""L-moment formulas: derived symbolically, checked by quadrature, and generated as code."""

import importlib
import os
from typing import TYPE_CHECKING

from lmomforge.core.results import LMoments, Moments
from lmomforge.errors import Error, NoMomentError, UndecidedError
from lmomforge.exact import reference
from lmomforge.version import VERSION

if TYPE_CHECKING:
    from lmomforge.catalogue.declaring import family
    from lmomforge.correlation.joint import Joint, joint
    from lmomforge.distributions.distribution import Distribution, distribution
    from lmomforge.fitting.fit import fit
    from lmomforge.fitting.fitted import Fit
    from lmomforge.regional import RegionalAnalysis, regional_analysis
    from lmomforge.samples import (
        lcomoments,
        lcorrelation,
        sample_covariance,
        sample_lmoments,
        sample_moments,
        sample_pwms,
        sample_standard_errors,
    )
    from lmomforge.simulation import Study, study
    from lmomforge.solving import solve
    from lmomforge.solving.regions import region
    from lmomforge.verify.audit.result import audit
    from lmomforge.verify.grading.checking import check
    from lmomforge.verify.reference.formulas import formulas

__all__ = [
    "Distribution",
    "Error",
    "Fit",
    "Joint",
    "LMoments",
    "Moments",
    "NoMomentError",
    "RegionalAnalysis",
    "Study",
    "UndecidedError",
    "audit",
    "check",
    "distribution",
    "family",
    "fit",
    "formulas",
    "joint",
    "lcomoments",
    "lcorrelation",
    "reference",
    "region",
    "regional_analysis",
    "sample_covariance",
    "sample_lmoments",
    "sample_moments",
    "sample_pwms",
    "sample_standard_errors",
    "solve",
    "study",
]
__version__ = VERSION

# In a clone, three subpackages lie beside this folder. Git on Windows makes no links to them.
if not os.path.isdir(os.path.join(__path__[0], "derive")):
    __path__.append(os.path.dirname(__path__[0]))

# These are loaded when first used, which keeps the import short.
_HOMES = {
    **dict.fromkeys(["Distribution", "distribution"], "distributions.distribution"),
    **dict.fromkeys(["RegionalAnalysis", "regional_analysis"], "regional"),
    **dict.fromkeys(["Study", "study"], "simulation"),
    **dict.fromkeys([n for n in __all__ if n.startswith(("sample_", "lco"))], "samples"),
    **dict.fromkeys(["Joint", "joint"], "correlation.joint"),
    "audit": "verify.audit.result",
    "check": "verify.grading.checking",
    "family": "catalogue.declaring",
    "fit": "fitting.fit",
    "Fit": "fitting.fitted",
    "formulas": "verify.reference.formulas",
    "region": "solving.regions",
    "solve": "solving",
}

if not TYPE_CHECKING:  # so that a type checker still sees a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
