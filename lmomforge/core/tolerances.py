"""The accuracy promised in doubles, and the constants of the methods that keep the promise.

The runtime and the code for other languages both read them here.
"""

TOLERANCE = 1e-12
"""For lambda1, lambda2, tau3 and tau4."""
HIGHER_TOLERANCE = 5e-11
"""For higher ratios, and for conventional moments."""
ROUNDOFF = 2.0**-53
"""The unit in which generated code gives its rounding errors."""
MODERATE = 1e20
"""A closed form's error estimate sees no overflow or underflow, so larger shapes do without it."""
LEAST_SPREAD = 1e-140
"""The square of a spread above this does not underflow."""

FIRST, LAST = -3.75, 10.0
"""The range of t in quadrature, where the distance from the median is exp(t - exp(-t))."""
STEPS = (1 / 16, 1 / 32, 1 / 64, 1 / 256)
BEYOND = 1e6
"""What lies beyond the last node is taken to be this many times the integrand there."""

ROUGH = 0.05
"""The fourth difference of a logarithm whose singularity is about three steps from the axis."""
NEAREST, FARTHEST, WIDEST, NARROWEST = -3.0, 3.625, 1 / 16, 2.0**-44
"""The range of t that is searched, for distances from 1e-10 to 37, and the range of the step."""
UNDERFLOW = 6.625
"""The t at a distance of 750. Quadrature searches this far, since a heavy tail counts out there."""
DIP = -1e-9
"""A slope below this is no rounding noise."""
