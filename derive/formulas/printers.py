"""One expression as text, LaTeX or Mathematica, with the parameters kept apart from other names.

A parameter may be called E, pi or gamma. It keeps its name wherever the language lets it, and the
constant or function is then spelled another way.
"""

import functools
import keyword
import re
from collections.abc import Collection
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.mathematica import MCodePrinter
from sympy.printing.str import StrPrinter

from lmomforge.derive.rules.named import BetaRatio, NamedIntegral, unused

Names = Collection[str]
_MARK = "\0"
_UNMARKED_NAME = re.compile(rf"(?<![{_MARK}\w'])[A-Za-z]\w*")
_MAYBE_BUILT_IN = re.compile("[CDEIKNO]|[A-Z][A-Za-z].*")
_LATEX_CONSTANTS = {
    sympy.E: ("e", r"\exp\left(1\right)"),
    sympy.EulerGamma: ("gamma", r"\gamma_{\mathrm{E}}"),
    sympy.Catalan: ("G", r"\mathrm{Catalan}"),
}
"""The parameter that would be set like each, and how the constant is then set."""


_GREEK = {
    *(greek_letters_set - {"omicron"}),
    *("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"),
    *("varepsilon", "vartheta", "varphi", "varrho", "ell"),
}
_LATEX_CALLS = {
    "order_mean": r"\mathrm{{E}}\left[X_{{{0}:{1}}}\right]",
    "cov": r"\lim n \operatorname{{Cov}}\left(\ell_{{{0}}}, \ell_{{{1}}}\right)",
}


class Numbered(sympy.Symbol):  # type: ignore[misc]
    """A member of a family of names, such as g_2 or mu3."""


def _rank(term: sympy.Expr) -> tuple[list[str], list[int]]:
    """The arguments of the last indexed name in a term, and its indices."""
    ranks = (
        (list(map(str, name.args)), list(map(int, re.findall(r"\d+", name.name))))
        for name in term.atoms(Numbered, AppliedUndef)
    )
    return max(ranks, default=([], []))


def ordered_terms(expression: sympy.Expr) -> list[sympy.Expr]:
    """The terms of a sum: by the indices of its abbreviations, or else a positive one first."""
    terms = list(expression.as_ordered_terms())
    if expression.has(Numbered, AppliedUndef):
        terms.sort(key=_rank)
        first, last = (term.as_coeff_Mul()[0] for term in (terms[0], terms[-1]))
        has_powers = any(isinstance(power.base, Numbered) for power in expression.atoms(sympy.Pow))
        is_difference = len(terms) == 2 and first < 0
        return terms[::-1] if last > 0 and (is_difference or has_powers) else terms
    lead = next((i for i, term in enumerate(terms) if term.as_coeff_Mul()[0] > 0), 0)
    return [terms.pop(lead), *terms]


def side_by_side(product: sympy.Expr) -> list[sympy.Expr]:
    """A product as it is set: signs, binomials, sums and integrals stand outside its fraction."""
    number, factors = product.as_coeff_mul()
    signs = [factor for factor in factors if factor.is_Pow and factor.base == -1]
    counts = [factor for factor in factors if isinstance(factor, sympy.binomial)]
    sums = [factor for factor in factors if isinstance(factor, sympy.Sum | sympy.Integral)]
    if not (outside := signs + counts + sums) or len(sums) > 1:
        return [product]
    rest = [factor for factor in factors if factor not in outside]
    parts = [sympy.sign(number), *signs, *counts, sympy.Mul(abs(number), *rest), *sums]
    return [part for part in parts if part != 1]


class _House:
    """What the three printers share: b - a rather than -a + b, and named integrals."""

    spell_out = False
    parameters: Names = ()
    call_form = "{}({})"
    bracket_form = "({})"

    def _as_ordered_terms(self, expression: sympy.Expr, order: Any = None) -> list[sympy.Expr]:
        return ordered_terms(expression)

    def _print_Function(self: Any, call: sympy.Expr, **settings: Any) -> str:
        if not isinstance(call, NamedIntegral):
            return str(super()._print_Function(call, **settings))  # type: ignore[misc]
        if self.spell_out:
            printed = self.bracket_form.format(self._print(call.in_sympy(self.parameters)))
        else:
            label = unused(call.label, self.parameters)
            printed = self.call_form.format(label, ", ".join(map(self._print, call.args)))
        return f"{printed}^{{{settings['exp']}}}" if settings.get("exp") else str(printed)

    def show(self: Any, expression: sympy.Basic, spell_out: bool, parameters: Names) -> str:
        self.spell_out, self.parameters = spell_out, parameters
        return str(self.doprint(expression))


class _Text(_House, StrPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        # What is spelled out is for SymPy to read, and it cannot read `lambda` as a name.
        if self.spell_out and symbol.name in self.parameters and keyword.iskeyword(symbol.name):
            return f"Symbol('{symbol.name}')"
        return _MARK + str(symbol.name)

    def _print_RisingFactorial(self, call: sympy.Expr) -> str:
        return f"rf({self.stringify(call.args, ', ')})"

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)" if "E" in self.parameters else "E"

    def _print_Pi(self, _: sympy.Expr) -> str:
        return "acos(-1)" if "pi" in self.parameters else "pi"

    def _print_Function(self, call: sympy.Expr, **settings: Any) -> str:
        if isinstance(call, sympy.gamma) and "gamma" in self.parameters:
            return f"factorial({self._print(call.args[0] - 1)})"
        return super()._print_Function(call, **settings)

    def doprint(self, expression: sympy.Basic) -> str:
        def apart(name: re.Match[str]) -> str:
            return f"sympify('{name[0]}')" if name[0] in self.parameters else name[0]

        return _UNMARKED_NAME.sub(apart, super().doprint(expression)).replace(_MARK, "")


class _Script(sympy.Symbol):  # type: ignore[misc]
    """An exponent that is typeset already."""

    def _latex(self, _: Any) -> str:
        return str(self.name)


class _Latex(_House, LatexPrinter):  # type: ignore[misc]
    call_form = r"{}\left({}\right)"
    bracket_form = r"\left({}\right)"

    def _letter(self, name: str) -> str:
        """A Greek or Latin letter or a word, and its subscripts."""
        if not (parts := re.fullmatch(r"([A-Za-z]+)_?([A-Za-z0-9]+(?:_[A-Za-z0-9]+)*)?", name)):
            return _typewritten(name) if name[0].isalpha() else name
        head, *below = map(_word, [parts[1], *(parts[2] or "").split("_")])
        return f"{head}_{{{','.join(below)}}}" if parts[2] else head

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        name, letter = symbol.name, self._letter(symbol.name)
        # k1 and k_1 are set alike. The parameter that is declared first keeps the letter.
        owner = next((other for other in self.parameters if self._letter(other) == letter), name)
        if owner != name or (name in self.parameters and name in ("pi", "Gamma")):
            return _typewritten(name)
        return letter

    def _print_Function(self, call: sympy.Expr, **settings: Any) -> str:
        if isinstance(call, BetaRatio) and not self.spell_out:
            return self._call(
                f"I_{{{self._print(call.args[0])}}}", call.args[1:], settings.get("exp")
            )
        if not isinstance(call, AppliedUndef):
            return super()._print_Function(call, **settings)
        if call.name in _LATEX_CALLS:
            return _LATEX_CALLS[call.name].format(*map(self._print, call.args))
        return self._call(self._letter(call.name), call.args, settings.get("exp"))

    def _print_RisingFactorial(self, call: sympy.Expr, exp: str | None = None) -> str:
        start, count = map(self._print, call.args)
        return rf"\left({start}\right)_{{{count}}}" + (f"^{{{exp}}}" if exp else "")

    def _print_Mul(self, expression: sympy.Expr) -> str:
        parts = side_by_side(expression)
        if len(parts) == 1:
            return str(super()._print_Mul(expression))
        printed = [
            self.bracket_form.format(self._print(p)) if p.is_Add else self._print(p) for p in parts
        ]
        return " ".join(["-", *printed[1:]] if parts[0] == -1 else printed)

    def _print_LambertW(self, call: sympy.Expr, exp: str | None = None) -> str:
        """With its branch, since W alone is an integral of ours."""
        branch = call.args[1] if len(call.args) > 1 else 0
        return self._call(f"W_{{{branch}}}", call.args[:1], exp)

    def _print(self, expression: Any, **settings: Any) -> str:
        if isinstance(expression, sympy.NumberSymbol) and expression in _LATEX_CONSTANTS:
            name, respelled = _LATEX_CONSTANTS[expression]
            if name in self.parameters:
                return respelled
        return str(super()._print(expression, **settings))

    def _print_ExpBase(self, call: sympy.Expr, exp: str | None = None) -> str:
        if "e" in self.parameters:
            return self._call(r"\exp", call.args, exp)
        return str(super()._print_ExpBase(sympy.exp(self._script(call.args[0])), exp))

    def _print_Pow(self, power: sympy.Expr) -> str:
        base, exponent = power.args
        if not (exponent.is_Rational and exponent.p <= 1):  # a root or a divisor
            power = sympy.Pow(base, self._script(exponent), evaluate=False)
        return str(super()._print_Pow(power))

    def _script(self, exponent: sympy.Expr) -> sympy.Expr:
        """With 1/k for a fraction, which would be too small to read, if no divisor is long."""
        terms = [sympy.fraction(term) for term in ordered_terms(exponent)]
        divisors = {below for _, below in terms} - {1}
        if not divisors or not all(below.is_Atom for below in divisors):
            return exponent
        row = ""
        for above, below in terms:
            is_negative = not above.is_Add and above.could_extract_minus_sign()
            top = self._print(-above if is_negative else above)
            row += " - " if is_negative else " + "
            row += self.bracket_form.format(top) if above.is_Add else top
            row += "" if below == 1 else f"/{self._print(below)}"
        return _Script(row.removeprefix(" + ").strip())

    def _print_zeta(self, call: sympy.Expr, exp: str | None = None) -> str:
        if "zeta" in self.parameters:
            return self._call(r"\operatorname{zeta}", call.args, exp)
        return str(super()._print_zeta(call, exp))

    def _print_polygamma(self, call: sympy.Expr, exp: str | None = None) -> str:
        if any(re.fullmatch("psi_?[0-9]*", name) for name in self.parameters):
            return self._call(r"\operatorname{polygamma}", call.args, exp)
        order = self._print(call.args[0])
        return self._call(r"\psi" if order == "0" else rf"\psi_{{{order}}}", call.args[1:], exp)

    def _call(self, name: str, arguments: tuple[sympy.Expr, ...], exp: str | None) -> str:
        head = f"{name}^{{{exp}}}" if exp else name
        return self.call_form.format(head, ", ".join(map(self._print, arguments)))


def _word(word: str) -> str:
    if word in _GREEK:
        return f"\\{word}"
    return rf"\mathrm{{{word}}}" if len(word) > 1 and not word.isdigit() else word


def _typewritten(name: str) -> str:
    return r"\mathtt{" + name.replace("_", r"\_") + "}"


class _Mathematica(_House, MCodePrinter):  # type: ignore[misc]
    call_form = "{}[{}]"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        names = mathematica_names(tuple(self.parameters))
        return names.get(symbol.name) or unused(_without_underscores(symbol.name), names.values())

    def _print_Integral(self, integral: sympy.Integral) -> str:
        return f"NIntegrate[{self.stringify(integral.args, ', ')}]"

    def _print_Sum(self, total: sympy.Sum) -> str:
        return f"Sum[{self.stringify(total.args, ', ')}]"

    def _print_binomial(self, call: sympy.Expr) -> str:
        return f"Binomial[{self.stringify(call.args, ', ')}]"

    def _print_floor(self, call: sympy.Expr) -> str:
        return f"Floor[{self._print(call.args[0])}]"

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        return f"Piecewise[{self._print([list(case) for case in cases.args])}]"

    def _print_lowergamma(self, call: sympy.Expr) -> str:
        return f"Gamma[{self.stringify([call.args[0], 0, call.args[1]], ', ')}]"

    def _print_betainc_regularized(self, call: sympy.Expr) -> str:
        a, b, _, y = call.args
        return f"BetaRegularized[{self.stringify([y, a, b], ', ')}]"

    def _print_BooleanTrue(self, _: sympy.Basic) -> str:
        return "True"


def _without_underscores(name: str) -> str:
    """An underscore would make the name a pattern."""
    return re.sub(r"_+(.?)", lambda match: match[1].upper(), name)


@functools.lru_cache(maxsize=64)
def mathematica_names(parameters: tuple[str, ...]) -> dict[str, str]:
    """What each parameter is called in Mathematica, whose own names cannot be given a value."""
    names: dict[str, str] = {}
    for name in parameters:
        plain = _without_underscores(name)
        if _MAYBE_BUILT_IN.fullmatch(plain):
            plain = f"par{plain}"
        names[name] = name if plain == name else unused(plain, [*parameters, *names.values()])
    return names


def text(expression: sympy.Basic, spell_out: bool = False, parameters: Names = ()) -> str:
    """An expression in SymPy's syntax. `spell_out` writes named integrals in full."""
    return _Text().show(expression, spell_out, parameters)


def latex(expression: sympy.Basic, spell_out: bool = False, parameters: Names = ()) -> str:
    """An expression in LaTeX."""
    return _Latex({"inv_trig_style": "full"}).show(expression, spell_out, parameters)


def mathematica(expression: sympy.Basic, spell_out: bool = False, parameters: Names = ()) -> str:
    """An expression in Mathematica's syntax."""
    return _Mathematica().show(expression, spell_out, parameters)


def condition_text(holds: sympy.Basic, parameters: Names = ()) -> str:
    """A condition in words."""

    def clause(part: sympy.Basic) -> str:
        if isinstance(part, sympy.And | sympy.Or):
            return f"({f' {type(part).__name__.lower()} '.join(map(clause, part.args))})"
        if isinstance(part, sympy.Eq | sympy.Ne):
            return (" = " if isinstance(part, sympy.Eq) else " != ").join(map(clause, part.args))
        return text(part, parameters=parameters)

    parts = sorted(sympy.And.make_args(holds), key=str)
    return "always" if holds is sympy.true else " and ".join(map(clause, parts))
