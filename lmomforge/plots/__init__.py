"""Pictures of fits and regions, and the L-moment ratio diagram. They need the extra `plots`.

Each function draws on `ax`, or on a new figure, and returns the Axes: `ax.figure.savefig(...)`
saves it. `fitted` is a fit or a distribution, a list of them, or a dict from labels to them. Fits
bring their data, with any weights, zeros and censoring, so they may stand alone, in place of `x`.

`label` names the quantity on its axis, with its `unit`. These and `title` are shown as plain text.
`log` makes that axis logarithmic, which it is by default for a fit of logarithms.
"""

from lmomforge.plots.canvas import check_target as check_target
from lmomforge.plots.canvas import new_figure as new_figure
from lmomforge.plots.canvas import save as save
from lmomforge.plots.fits import density, qq, return_levels
from lmomforge.plots.ratios import diagram
from lmomforge.plots.regions import growth_curve

__all__ = ["density", "diagram", "growth_curve", "qq", "return_levels"]
