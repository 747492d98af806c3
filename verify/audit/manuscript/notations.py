"""How authors write the quantities of a distribution."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from lmomforge.verify.audit.manuscript.symbols import Symbol, squeezed, whole_symbol


class Notation(NamedTuple):
    """A way of writing, with what it may mean. Each group of the pattern is a name in those."""

    pattern: str
    meanings: dict[str, str]
    """Our formulas, each with words for it. The usual one is first."""
    cues: str = ""
    """It means this only near one of these cues of `words`."""
    is_sure: bool = True
    """Whether it hardly ever means anything else."""


def _one(pattern: str, formula: str, cues: str = "", is_sure: bool = True) -> Notation:
    return Notation(pattern, {formula: ""}, cues, is_sure)


_X = r"(?P<X>[XYTZWVx])"
_OF = r"(?:_[XYT])?(?:\([XYT]\))?"
_TAG = r"(?:_(?P<tag>[^:()]+))?"
_TRIM = r"(?:\^\((?P<s>[^,()]+)(?:,(?P<t>[^,()]+))?\))?"
_R = r"_(?P<r>[^,:()XYT]+)"
_POWER = r"\^\{?(?P<r>(?<=\{)[^{}]+(?=\})|\\[a-z]+|\w)\}?"
_SECOND_POWER = _POWER.replace("<r>", "<j>")
_CDF = r"(?:[(\[]|\\\{)?F\([XYT]\)(?:[)\]]|\\\})?"
_SF = r"(?:[(\[]|\\\{)1-F\([XYT]\)(?:[)\]]|\\\})"
_RANK = r"\(?(?P<i>[^:,(){}]+)[:,](?P<n>[^:,(){}]+)\)?"
_MEAN = r"(?:\\mu(?:_\{?1\}?'|'_\{?1\}?)?|E[(\[].[)\]])"
_AT = r"\((?P<x>(?![XYT](?:[<>=]|\\[lg]e)).+)\)"
_LEVEL = r"\((?P<u>.+)\)"
_RAW, _CENTRAL = "a raw moment", "a central moment"
_EXCESS = {"kurtosis": "the excess kurtosis", "kurtosis + 3": "the kurtosis, 3 for the normal"}
_PEARSON = dict(reversed(_EXCESS.items()))
_ORDER_PDF = "n*binomial(n - 1, i - 1)*pdf(x)*cdf(x)^(i - 1)*sf(x)^(n - i)"
_ORDER_POWER = (
    "n*binomial(n - 1, i - 1)*integral(quantile(p_)^r*p_^(i - 1)*(1 - p_)^(n - i), p_, 0, 1)"
)
_ORDER_CDF = "betainc_regularized(i, n - i + 1, cdf(x))"
_PWM = "integral(quantile(p_)^r*p_^j, p_, 0, 1)"
_PARTIAL = "integral(quantile(p_)^r, p_, 0, cdf(x))"
_CAPPED = rf"(?:\(?{_X}\\wedge ?|\\min\([XYT],)(?P<x>[a-z])\)?"
_RISK = r"_(?P<u>[a-z]|\\[a-z]+)(?:\([XYTL]\))?"
_LOWER_MEAN = "integral(quantile(p_), p_, 0, u)/u"
_BEYOND = r"(?:\||\\mid ?)[XYT](?:>|\\geq? ?)(?P<x>[a-z])"
_LATER = "integral(quantile(p_)^r, p_, cdf(x), 1)"
_DENSITY_POWER = "integral(pdf(quantile(p_))^(v - 1), p_, 0, 1)"
_RENYI = f"log({_DENSITY_POWER})/(1 - v)"
_RESIDUAL = "shortfall(cdf(x)) - x"

# fmt: off
NOTATIONS = (
    _one(rf"E\({_X}\)", "mean"),
    _one(rf"E\({_X}{_POWER}\)", "mu(r)"),
    _one(rf"E\({_X}_\{{{_RANK}\}}\)", "order_mean(i, n)"),
    _one(rf"E\({_X}_\{{\((?P<i>[^:,()]+)\)\}}\)", "order_mean(i, n)"),
    _one(rf"E\({_X}_\{{{_RANK}\}}{_POWER}\)", _ORDER_POWER),
    _one(rf"E\({_X}{_POWER}_\{{{_RANK}\}}\)", _ORDER_POWER),
    _one(rf"E\({_X}_\{{\((?P<i>[^:,()]+)\)\}}{_POWER}\)", _ORDER_POWER),
    _one(rf"mu\^\((?P<r>\w)\)_{_RANK}", _ORDER_POWER, "order"),
    _one(rf"E\({_X}{_BEYOND}\)", "shortfall(cdf(x))"),
    _one(rf"E\({_X}-[a-z]{_BEYOND}\)", _RESIDUAL),
    _one(rf"E\({_X}{_POWER}{_BEYOND}\)", f"{_LATER}/sf(x)"),
    _one(rf"E\(1/{_X}\)", "mu(-1)"),
    _one(rf"E\(\\(?:log|ln) ?\(?{_X}\)?\)", "integral(log(quantile(p_)), p_, 0, 1)"),
    _one(r"M_1,(?P<j>\w),0", "order_mean(j + 1, j + 1)/(j + 1)", "pwm"),
    _one(r"M_1,0,(?P<j>\w)", "order_mean(1, j + 1)/(j + 1)", "pwm"),
    _one(rf"E\([(\[]{_X}-{_MEAN}[)\]]{_POWER}\)", "central(r)"),
    _one(rf"E\((?:e\^\{{|\\exp\()(?P<w>[a-z]) ?{_X}[}})]\)", "mgf(w)"),
    _one(rf"E\({_X}{_CDF}{_SECOND_POWER}\)", "order_mean(j + 1, j + 1)/(j + 1)"),
    _one(rf"E\({_X}{_SF}{_SECOND_POWER}\)", "order_mean(1, j + 1)/(j + 1)"),
    _one(rf"E\({_X}{_POWER}{_CDF}{_SECOND_POWER}\)", _PWM),
    _one(rf"E\({_X}{_POWER}F{_SECOND_POWER}\([XYT]\)\)", _PWM),
    _one(rf"E\({_CAPPED}\)", "integral(quantile(p_), p_, 0, cdf(x)) + x*sf(x)"),
    _one(rf"E\({_CAPPED}{_POWER}\)", f"{_PARTIAL} + x^r*sf(x)"),
    _one(rf"E\(-\\(?:log|ln) ?f\({_X}\)\)", "entropy"),
    _one(rf"(?:[Vv]ar|V)\({_X}\)|[Vv]ariance{_OF}|Var", "variance"),
    _one(rf"Pr?\({_X}(?:\\leq? ?|<)(?P<x>[a-z])\)", "cdf(x)"),
    _one(rf"Pr?\({_X}(?:\\geq? ?|>)(?P<x>[a-z])\)", "sf(x)"),
    _one(rf"(?:[Mm]ean|MT[TB]F){_OF}", "mean"),
    _one(rf"(?:[Mm]edian|[Mm]ed){_OF}", "median"),
    _one(rf"[Mm]ode{_OF}", "mode"),
    _one(rf"[Ss]kew(?:ness)?{_OF}", "skew"),
    Notation(rf"[Kk]urt(?:osis)?{_OF}", _EXCESS),
    _one(rf"SD{_OF}", "sd"),
    Notation(rf"CV{_OF}", {"sd/mean": "a ratio", "100*sd/mean": "a percentage"}),
    _one(r"[hH]\((?P<X>[XYT])\)", "entropy"),
    _one(r"M(?:_?[de])?", "median", "median", False),
    _one(r"M_?[o0]", "mode", "mode", False),
    _one(r"gamma|DI|ID|IOD|I_D", "variance/mean", "dispersion", False),
    Notation(r"(?:rho|tau|delta|beta|xi|pi|M|m)_(?P<r>\w+),(?P<j>\w+)",
             {_PWM: "E[X^r F^j] for the subscripts r, j",
              "integral(quantile(p_)^j*p_^r, p_, 0, 1)": "E[X^r F^j] for the subscripts j, r"},
             "pwm", False),
    Notation(r"[xXQqyz]_(?P<T>T)", {"quantile(1 - 1/T)": "exceeded once in T",
                                    "quantile(1/T)": "undercut once in T"}, "period", False),
    Notation(r"Variate\((?P<u>.)\)", {"quantile(u)": "the quantile at the uniform variable",
                                      "quantile(1 - u)": "the quantile at 1 less that variable"}),
    Notation(f"VaR{_RISK}", {"quantile(u)": "the quantile", "quantile(1 - u)": "the upper quantile",
                             "-quantile(u)": "minus the quantile",
                             "-quantile(1 - u)": "minus the upper quantile"}),
    Notation(f"(?:ES|[TC]VaR|CTE){_RISK}",
             {"shortfall(u)": "the mean above the quantile", _LOWER_MEAN: "the mean below it",
              "shortfall(1 - u)": "the mean above the upper quantile",
              f"-{_LOWER_MEAN}": "minus the mean below the quantile"}),
    Notation(r"m_d", {"mode": "the mode", "median": "the median"}, is_sure=False),
    Notation(r"m_n", {"median": "the median", "mu(n)": _RAW}, "", False),
    _one(rf"(?:mu|m)'{_R}{_OF}", "mu(r)"),
    _one(rf"mu(?:_1)?{_OF}", "mean", is_sure=False),
    _one(rf"mu_\{{?{_RANK}\}}?", "order_mean(i, n)", "order"),
    Notation(rf"mu{_R}{_OF}", {"central(r)": _CENTRAL, "mu(r)": _RAW}, is_sure=False),
    Notation(rf"m{_R}", {"mu(r)": _RAW, "central(r)": _CENTRAL}, "moment", False),
    _one(rf"sigma{_OF}", "sd", is_sure=False),
    _one(rf"gamma_1{_OF}", "skew", is_sure=False),
    Notation(rf"gamma_2{_OF}", _EXCESS, is_sure=False),
    _one(rf"lambda{_TRIM}{_R}{_OF}", "lambda(r)", is_sure=False),
    _one(rf"L{_TRIM}{_R}", "lambda(r)", "lmoment", False),
    _one(rf"tau{_TRIM}(?:_2)?", "lambda2/lambda1", "lmoment", False),
    _one(rf"tau{_TRIM}{_R}{_OF}", "tau(r)"),
    Notation(rf"beta{_R}", {"order_mean(r + 1, r + 1)/(r + 1)": "E[X F^r]",
                            "order_mean(1, r + 1)/(r + 1)": "E[X (1 - F)^r]"},
             "pwm lmoment", False),
    Notation(rf"alpha{_R}", {"order_mean(1, r + 1)/(r + 1)": "E[X (1 - F)^r]",
                             "order_mean(r + 1, r + 1)/(r + 1)": "E[X F^r]"}, "pwm", False),
    Notation(r"beta_1", {"skew^2": "the squared skewness", "skew": "the skewness"}, "skew", False),
    _one(r"alpha_3|gamma_3|CS|S[Kk]?|S_k", "skew", "skew", False),
    Notation(r"beta_2|alpha_4|gamma_4|CK|K[Uu]?|K_u|kappa", _PEARSON, "kurtosis", False),
    _one(r"M(?:_[XYT])?\((?P<w>[tsz])\)", "mgf(w)"),
    _one(rf"[fg]_(?:[XYT]_)?\{{?{_RANK}\}}?{_AT}", _ORDER_PDF),
    _one(rf"[fg]_(?:[XYT]_)?\{{?\((?P<i>[^:,()]+)\)\}}?{_AT}", _ORDER_PDF),
    _one(rf"[FG]_(?:[XYT]_)?\{{?\((?P<i>[^:,()]+)\)\}}?{_AT}", _ORDER_CDF),
    _one(rf"[fg]_(?P<i>[ijkrn1]){_AT}", _ORDER_PDF, "order"),
    _one(rf"F_(?P<i>[ijkrn1]){_AT}", _ORDER_CDF, "order"),
    _one(rf"[FG]_(?:[XYT]_)?\{{?{_RANK}\}}?{_AT}", _ORDER_CDF),
    _one(r"[IHRTJE]_R\((?P<v>[^,XYT]+)\)", _RENYI, "renyi", False),
    _one(r"[IHR]_(?P<v>\\[a-z]+)(?:\([XYT]\))?", _RENYI, "renyi", False),
    _one(r"(?:m|mu|e)\((?P<x>[xt])\)", _RESIDUAL, "residual", False),
    _one(r"L(?:_[FX])?\((?P<u>[pu])\)", "lorenz(u)", "lorenz", False),
    _one(r"B(?:_[FX])?\((?P<u>[pu])\)", "lorenz(u)/u", "bonferroni", False),
    _one(r"delta_1(?:\(X\))?", "2*mean*(cdf(mean) - lorenz(cdf(mean)))", "deviation", False),
    _one(r"delta_2(?:\(X\))?", "mean*(1 - 2*lorenz(1/2))", "deviation", False),
    _one(rf"(?:m|mu|phi|T|J){_R}{_AT}", _PARTIAL, "incomplete", False),
    _one(rf"[FG]\^\(-1\){_TAG}{_LEVEL}", "quantile(u)"),
    _one(rf"Q{_TAG}{_LEVEL}", "quantile(u)"),
    _one(rf"[GxX]{_TAG}\((?P<u>[Fqpu])\)", "quantile(u)"),
    _one(r"[xtyQ]_(?P<u>[Fqpu]|0\.\d+)", "quantile(u)", "quantile median"),
    _one(rf"bar [FG]{_TAG}{_AT}", "sf(x)"),
    _one(rf"(?:[FG]|cdf|CDF){_TAG}{_AT}", "cdf(x)"),
    _one(rf"(?:[fg]|pdf|PDF){_TAG}{_AT}", "pdf(x)"),
    _one(rf"S{_TAG}{_AT}", "sf(x)"),
    _one(rf"[Rs]{_TAG}{_AT}", "sf(x)", "sf"),
    _one(rf"(?:[hrz]|lambda|tau){_TAG}{_AT}", "hazard(x)", "hazard"),
    _one(rf"(?:H|Lambda){_TAG}{_AT}", "-log(sf(x))", "cumulative"),
    _one(rf"(?:r|tau|rh|bar h|tilde h){_TAG}{_AT}", "pdf(x)/cdf(x)", "reversed"),
    _one(rf"[HP]{_TAG}{_AT}", "cdf(x)", "cdf", False),
    _one(rf"[hpP]{_TAG}{_AT}", "pdf(x)", "pdf", False),
    _one(rf"H{_TAG}{_AT}", "hazard(x)", "hazard", False),
    _one(rf"h{_TAG}\((?P<x>[xty])\)", "hazard(x)", is_sure=False),
)
# fmt: on
BY_WORDS = {
    "mean": {"mean": ""},
    "variance": {"variance": ""},
    "sd": {"sd": ""},
    "cv": {"sd/mean": ""},
    "dispersion": {"variance/mean": ""},
    "median": {"median": ""},
    "mode": {"mode": ""},
    "entropy": {"entropy": ""},
    "gini": {"gini": ""},
    "skew": {"skew": "the skewness", "skew^2": "the squared skewness"},
    "kurtosis": _EXCESS,
}
"""What a symbol of no table is, when the words before it end with that cue."""
SPELLED_OUT = {cue: cue.title() for cue in ("mean", "variance", "median", "mode", "kurtosis")}
SPELLED_OUT |= {"sd": "SD", "cv": "CV", "skew": "Skewness", "entropy": "h[X]"}
"""A symbol of the table, for what a cue names."""
FUNCTIONS_BY_WORDS = {
    "pdf": "pdf(x)",
    "cdf": "cdf(x)",
    "sf": "sf(x)",
    "hazard": "hazard(x)",
    "quantile": "quantile(u)",
    "reversed": "pdf(x)/cdf(x)",
    "cumulative": "-log(sf(x))",
    "mgf": "mgf(w)",
}
OF_THEIR_OWN = {
    "slope": ("u", {"1/pdf(quantile(u))": ""}),
    "hazard_quantile": ("u", {"hazard(quantile(u))": ""}),
    "odds": ("x", {"cdf(x)/sf(x)": "the odds of failure", "sf(x)/cdf(x)": "the odds of survival"}),
    "mills": ("x", {"sf(x)/pdf(x)": ""}),
    "residual": ("x", {_RESIDUAL: ""}),
    "inactivity": ("x", {"x - integral(quantile(p_), p_, 0, cdf(x))/cdf(x)": ""}),
    "incomplete": ("x", {_PARTIAL: "taken from below", _LATER: "taken from above"}),
    "lorenz": ("x", {"lorenz(cdf(x))": ""}),
    "bonferroni": ("x", {"lorenz(cdf(x))/cdf(x)": ""}),
    "renyi": ("v", {_RENYI: ""}),
    "tsallis": ("v", {f"(1 - {_DENSITY_POWER})/(v - 1)": "Tsallis's entropy",
                      f"log(1 - {_DENSITY_POWER})/(v - 1)": "its form with a logarithm"}),
}  # fmt: skip
"""Functions that have no settled letter, so that the words decide: each with its variable."""
RANGES = {"w": "0 < {} < 1/4", "v": "1/2 < {} < 3/2", "u": "0 < {} < 1", "T": "1 < {} < 500"}
"""Of the real variables in the patterns, but for x. The others are whole numbers."""
ROLES = ("quantile", "cdf", "sf", "pdf")
"""The functions that can define a distribution."""


class Named(NamedTuple):
    """A symbol as one of the notations."""

    notation: Notation
    parts: dict[str, str]
    """The LaTeX of each group of the pattern."""
    has_brackets: bool
    """Whether the brackets after the symbol are part of it."""
    letters: str = ""
    """For a function, which distribution its letter and subscript point to."""
    is_neutral: bool = True
    """Whether it may be of any distribution, as S, h and Q may, and F and g may not."""

    def is_of(self, letters: str) -> bool:
        """Whether it may be a function of the distribution that has these letters."""
        return self.is_neutral or self.letters == letters

    @property
    def role(self) -> str:
        """Which function of the distribution it is, if it is one of those that define it."""
        formulas = list(self.notation.meanings)
        return next((role for role in ROLES if formulas in ([f"{role}(x)"], [f"{role}(u)"])), "")

    @property
    def is_inverse(self) -> bool:
        """Whether the symbol's -1 is part of its name."""
        return "(-1" in self.notation.pattern

    @property
    def is_function(self) -> bool:
        """Whether it is of a point or of a level."""
        return bool(self.parts.keys() & {"x", "u"})


def named(symbol: Symbol, cues: Collection[str], latest: str = "") -> Named | None:
    """What a symbol stands for near these cues. The `latest` cue decides between several."""
    found = [
        each
        for each in _matches(symbol)
        if not each.notation.cues or set(each.notation.cues.split()) & set(cues)
    ]
    cued = (each for each in found if latest in each.notation.cues.split())
    return next(cued, found[0] if found else None)


def _matches(symbol: Symbol) -> Iterator[Named]:
    spelled = symbol.spelled
    if symbol.power and squeezed(symbol.power) == "-1" and symbol.base in "FG":
        spelled = spelled.replace(symbol.base, f"{symbol.base}^(-1)", 1)
    spellings = [(spelled, False)]
    if symbol.inside is not None and symbol.arguments:
        is_whole = symbol.base in ("E", "P", "Pr") and not re.match(r"[a-z] ?[;,]", symbol.inside)
        first = symbol.inside if is_whole else symbol.arguments[0]
        spellings.insert(0, (f"{spelled}({squeezed(first)})", True))
    for text, has_brackets in spellings:
        for notation in NOTATIONS:
            if not (match := re.fullmatch(notation.pattern, text)):
                continue
            parts = {key: part for key, part in match.groupdict().items() if part}
            tag = re.sub(r"\\[a-z]+\{|[\W_]", "", parts.pop("tag", ""))
            if notation.pattern == "m_n" or "i" in parts:
                parts.setdefault("n", "n")
            is_baseline = symbol.base in "Gg" and not (
                symbol.base == "G" and text == f"G({parts.get('u')})"
            )
            letters = "G" if is_baseline or tag == "G" else ""
            letters += "" if tag in ("X", "Y", "T", "F", "G") else tag
            is_neutral = not letters and (symbol.base not in ("F", "f") or "i" in parts)
            has_all = has_brackets or _lists_parameters(symbol)
            yield Named(notation, parts, has_all, letters, is_neutral)


def _lists_parameters(symbol: Symbol) -> bool:
    return len(symbol.arguments) > 1 and all(map(whole_symbol, symbol.arguments))


def named_freely(symbol: Symbol, cue: str) -> Named | None:
    """A symbol as the function of `OF_THEIR_OWN` that the words before it announce."""
    if cue not in OF_THEIR_OWN or symbol.base in (*"EFfGgSQ", "Pr", "P") or symbol.power:
        return None
    variable, meanings = OF_THEIR_OWN[cue]
    listed = (*symbol.arguments[:1], *([symbol.index] if variable == "v" else []))
    letters = [text for text in listed if (s := whole_symbol(text)) and s.base.islower()]
    if not letters or (variable == "x" and letters[0] not in tuple("xytz")):
        return None
    parts = {variable: letters[0]} | ({"r": symbol.index or "1"} if cue == "incomplete" else {})
    return Named(Notation("", meanings, cue, False), parts, symbol.inside is not None)


def named_by_words(symbol: Symbol, cue: str) -> Named | None:
    """A symbol of no table, as what the words before it announce."""
    if symbol.accent == "hat " or symbol.power:
        return None
    argument = whole_symbol(symbol.arguments[0]) if symbol.arguments else None
    if cue in FUNCTIONS_BY_WORDS and argument and argument.base.islower():
        formula = FUNCTIONS_BY_WORDS[cue]
        variable = "w" if cue == "mgf" else "u" if cue == "quantile" else "x"
        return Named(_one("", formula, cue, False), {variable: symbol.arguments[0]}, True)
    order = whole_symbol(symbol.index.strip("()"))
    if order and not argument and cue == "quantile" and order.base.islower():
        return Named(_one("", "quantile(u)", cue, False), {"u": symbol.index}, False)
    if order and not argument and cue == "moment" and order.base in tuple("hjkmnprs"):
        meanings = {"mu(r)": _RAW, "central(r)": _CENTRAL}
        return Named(Notation("", meanings, cue, False), {"r": symbol.index.strip("()")}, False)
    if cue in BY_WORDS and (not argument or argument.base in "XYTf"):
        return Named(Notation("", BY_WORDS[cue], cue, False), {}, True)
    return None
