"""What the command `fit` is asked: the families, the treatment of the data, and the levels."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click

from lmomforge import catalogue
from lmomforge.cli import common
from lmomforge.cli.solve import nearest_option
from lmomforge.core.arguments import as_exact
from lmomforge.core.names import with_model
from lmomforge.errors import Error, unknown
from lmomforge.fitting import intervals
from lmomforge.fitting.estimators import METHODS
from lmomforge.fitting.fit import without_log
from lmomforge.fitting.goodness import class_limits
from lmomforge.fitting.model import as_periods
from lmomforge.fitting.observations import Treatment, as_treatment
from lmomforge.fitting.ranking import USUAL, Request

_SUITED = {"cohen": ("lognormal",), "moments6": ("power_logistic", "power_normal")}
"""The families that a method is for, if it is not for all."""


def _level(_: click.Context, __: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    number = text.strip().removesuffix("%")
    level = as_exact("--level", number) / (1 if number == text.strip() else 100)
    if not (0 < level < 1 and 0 < float(level) < 1):
        raise Error(f"--level must be between 0 and 1, or a percentage such as 90%, not {text}.")
    return float(level)


def _class_limits(
    _: click.Context, __: click.Parameter, text: str | None
) -> tuple[float, ...] | None:
    if text is None:
        return None
    try:
        return tuple(class_limits([float(part) for part in text.split(",")]).tolist())
    except ValueError:  # Our own errors are of this kind too.
        raise Error(
            f"--class-limits takes increasing numbers, as 10000,20000,50000, not {text[:80]!r}."
        ) from None


# Each of these is a field of `Request`.
_REQUEST = (
    click.option(
        "--method",
        type=click.Choice(METHODS),
        default="lmoments",
        show_default=True,
        help="ml is maximum likelihood, and cohen is Cohen's form of it for the lognormal."
        " moments6 fits the power method to six conventional moments.",
    ),
    common.sample_trim_option,
    nearest_option,
    click.option(
        "--class-limits",
        metavar="X,Y,...",
        callback=_class_limits,
        help="The values between the chi-square's classes, in place of each fit's percentiles.",
    ),
    common.periods_option("Give the level exceeded once in T observations, for each T."),
    click.option(
        "--rate",
        type=float,
        default=1.0,
        metavar="R",
        help="There are R observations a year, and T is in years.",
    ),
    click.option("--minima", is_flag=True, help="Give the level fallen below once in T instead."),
    click.option(
        "--bootstrap",
        "replications",
        type=click.IntRange(20, 10**6),
        metavar="N",
        help="Give confidence intervals from N replications.",
    ),
    click.option(
        "--level",
        metavar="P",
        callback=_level,
        help="That of the intervals, as 0.9 or 90%. It implies --bootstrap 1000.  [default: 0.95]",
    ),
    click.option(
        "--intervals",
        "interval_method",
        type=click.Choice(intervals.METHODS),
        help="Their kind. Those from resamples tend to be too narrow.  [default: inversion]",
    ),
    click.option("--standard-errors", is_flag=True, help="Give asymptotic standard errors."),
    click.option(
        "--seed", type=click.IntRange(0), default=0, help="For the bootstrap.  [default: 0]"
    ),
)
_TREATMENT = (
    click.option(
        "--log", is_flag=True, help="Fit log10 of the data. Levels stay in the data's unit."
    ),
    click.option(
        "--zeros",
        type=click.Choice(["mass"]),
        help="Give 0 a probability of its own, and fit the rest.",
    ),
    click.option(
        "--censored",
        metavar="LOW,HIGH",
        help="Values at or beyond a threshold are censored there. Either may be empty, as in ,30.",
    ),
    click.option(
        "--pwm-type",
        type=click.Choice(["A", "B"]),
        help="Leave censored values out of the PWMs, or put them at their threshold.  [default: B]",
    ),
)


def fit_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that the command receives as `request` and `treatment`."""

    @functools.wraps(command)
    def gathered(log: bool, zeros: str, censored: str, pwm_type: str, **options: Any) -> Any:
        if options["level"] or options["interval_method"]:
            options["replications"] = options["replications"] or 1000
        options["level"] = options["level"] or 0.95
        options["interval_method"] = options["interval_method"] or "inversion"
        request = Request(**{name: options.pop(name) for name in Request.__dataclass_fields__})
        treatment = as_treatment(log, zeros, censored, pwm_type)
        _check(request, treatment, options["weights"] is not None)
        return command(request=request, treatment=treatment, **options)

    decorated: Callable[..., Any] = gathered
    for option in reversed((*_REQUEST, *_TREATMENT)):
        decorated = option(decorated)
    return decorated


def _check(request: Request, treatment: Treatment, is_weighted: bool) -> None:
    given = {"--trim": any(request.trim), "--censored": treatment.is_censored}
    for flag, is_given in (given | {"--weights": is_weighted}).items():
        if is_given and request.method != "lmoments":
            raise Error(f"{flag} is for the method lmoments, not {request.method}.")
    if request.nearest and (treatment.is_censored or request.method in ("ml", "cohen")):
        raise Error("--nearest is for a fit by the moments or L-moments of uncensored data.")
    if all(given.values()):
        raise Error("--censored fits by partial PWMs, which take no --trim.")
    as_periods([], request.rate)
    for period in request.periods:
        as_periods(period, request.rate)


def families_in(words: Sequence[str], method: str) -> dict[str, dict[str, Any]]:
    """Each family to try, with the parameters to fix in it."""
    named = [word for word in words if "=" not in word]
    fixed = {}
    for name, text in common.assignments(word for word in words if "=" in word).items():
        try:
            fixed[name] = float(as_exact(name, text))
        except OverflowError:
            raise Error(f"{name}={text} is too large for a double.") from None
    tried = named or _SUITED.get(method, USUAL)
    models = [with_model(without_log(name)[0], {}) for name in tried]
    has = [[*(p.name for p in catalogue.formulas(f).parameters), "loc", "scale"] for f, _ in models]
    known = dict.fromkeys(name for names in has for name in names)
    strays = {name: value for name, value in fixed.items() if name not in known}
    chosen = {}
    for name, (family, model), own in zip(tried, models, has, strict=True):
        given = {key: value for key, value in fixed.items() if key in own}
        base, is_logged = without_log(name)
        if named:
            given = with_model(base, given | strays)[1]
        if named or given == fixed:
            chosen["lp3" if is_logged else name if model else str(family)] = given
    if strays:
        raise unknown("parameter", next(iter(strays)), known)
    if not chosen:
        raise Error(f"No family has all of {', '.join(fixed)}. Name the families to fit.")
    return chosen
