"""Telling an edit that mends a formula from one that only happens to give the right number."""

import dataclasses
import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from lmomforge.derive.syntax.functions import CONSTANTS, FUNCTIONS, INFINITY, OPERATORS
from lmomforge.derive.syntax.tree import Node, node
from lmomforge.derive.syntax.unparse import unparse
from lmomforge.errors import Error
from lmomforge.verify.audit.judge import identities
from lmomforge.verify.audit.read.statement import Statement, read
from lmomforge.verify.audit.repair.edits import literal

_MOMENT = re.compile(r"(lambda|tau|beta|mu|central)[0-9]+|mean|sd|variance|skew|kurtosis")
_ANOTHER_MEMBER = {"k": "3/7", "loc": "5/11", "scale": "13/7"}


def is_constant(tree: Node) -> bool:
    """Whether a formula is one number, whatever the case."""
    calls = [n for n in tree.walk() if n.kind == "call"]
    bound = {call.children[1].text for call in calls if call.text in OPERATORS}
    names = {n.text for n in tree.walk() if n.kind == "name"}
    is_plain = all(call.text in FUNCTIONS or call.text in OPERATORS for call in calls)
    return is_plain and names <= {*CONSTANTS, *INFINITY, *bound}


def is_accident(statement: Statement, edited: Node) -> bool:
    """Whether an edit that holds in the claim's cases does so only because they are special."""
    return _needs_its_values(statement, edited) or _needs_its_family(statement, edited)


def _holds(statement: Statement) -> bool:
    try:
        return not identities.survey(statement, confirming=False).obstacle
    except Error:
        return False


def _needs_its_values(statement: Statement, edited: Node) -> bool:
    """A formula in k that is claimed at k = 2 must be mended for other k too."""
    used = {n.text for tree in (statement.right, edited) for n in tree.walk() if n.kind == "name"}
    for name in statement.claim.at:
        if name in used and is_constant(value := statement.fixed[name]):
            moved = ({**statement.fixed, name: other} for other in _near(value))
            trials = (dataclasses.replace(statement, right=edited, fixed=fixed) for fixed in moved)
            if not any(map(_holds, trials)):
                return True
    return False


def _near(value: Node) -> Iterator[Node]:
    """Other values, of which one should be in the domain, and whole if that is needed."""
    for step in (Fraction(1, 97), Fraction(-1, 97), Fraction(1)):
        yield node("sum", value, literal(step))


def _moments(statement: Statement, tree: Node) -> Counter[str]:
    own = {*statement.fixed, *statement.integers, *(p.name for p in statement.reals)}
    names = (n.text for n in tree.walk() if n.kind == "name" and n.text not in own)
    return Counter(name for name in names if _MOMENT.fullmatch(name))


def _needs_its_family(statement: Statement, edited: Node) -> bool:
    """A formula in moments may fit one member, or a moment equal another, in one family alone."""
    names = {n.text for n in statement.right.walk() if n.kind == "name"}
    varies = statement.reals or statement.integers or names & statement.claim.fixed
    if statement.family and not varies and not is_constant(statement.right):
        return not _holds_elsewhere(statement, edited)
    before, after = _moments(statement, statement.right), _moments(statement, edited)
    if not statement.family or not (new := after - before):
        return False
    stems = [{name.rstrip("0123456789") for name in names} for names in (new, before - after)]
    shapes = {p.name for p in statement.family.parameters} & {p.name for p in statement.reals}
    is_subscript = bool(shapes) and stems[0] == stems[1]
    return not (is_subscript or _holds_elsewhere(statement, edited))


def _holds_elsewhere(statement: Statement, edited: Node) -> bool:
    claim = dataclasses.replace(
        statement.claim,
        family="gpd",
        left=unparse(statement.left, True),
        right=unparse(edited, True),
        is_latex=False,
        where={},
        at=_ANOTHER_MEMBER,
        ranges={name: statement.claim.ranges[name] for name in statement.integers},
    )
    try:
        return _holds(read(claim))
    except Error:  # It names the parameters of its own family.
        return False
