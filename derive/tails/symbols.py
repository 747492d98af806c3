"""What stable forms are written in: the forms of a level, and a few numerical functions."""

import sympy

value = sympy.Symbol("at.value", real=True)
"""The argument of an inverse."""
# What the caller knows of a probability u and of v = 1 - u. `base` is z, or else x = log(u/v).
base = sympy.Symbol("at.base", real=True)
log_u, log_v = sympy.symbols("at.log_u at.log_v", negative=True)
loglog_u, loglog_v = sympy.symbols("at.loglog_u at.loglog_v", real=True)
VARYING = (base, log_u, log_v, loglog_u, loglog_v, value)

complement = sympy.Function("complement", positive=True)
"""1 - u, which SymPy does not multiply out."""
expm1 = sympy.Function("expm1", real=True)
log1p = sympy.Function("log1p", real=True)
exprel = sympy.Function("exprel", positive=True)
gamma_sign = sympy.Function("gamma_sign", real=True)
sinc = sympy.Function("sinc", positive=True)  # It is only used within half a turn.
"""sin(pi y)/(pi y)."""
log_exprel = sympy.Function("log_exprel", real=True)
Exp = sympy.Function("Exp", positive=True)
"""exp(y), which SymPy leaves as it is written."""
softplus = sympy.Function("softplus", positive=True)
log_softplus = sympy.Function("log_softplus", real=True)
log1prel = sympy.Function("log1prel", positive=True)
box_cox = sympy.Function("box_cox", real=True)
log1mexp = sympy.Function("log1mexp", negative=True)
loglog1mexp = sympy.Function("loglog1mexp", real=True)
loggamma_quantile = sympy.Function("loggamma_quantile", real=True)
loggamma_logpdf = sympy.Function("loggamma_logpdf", real=True)
lgamma_step = sympy.Function("lgamma_step", real=True)
lgamma_step_size = sympy.Function("lgamma_step_size", nonnegative=True)
