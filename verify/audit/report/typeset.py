"""A document's own LaTeX as MathML. Only elements and attributes that we list reach the page."""

import html
import re
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element
from markupsafe import Markup

MAX_LENGTH = 4_000
_ELEMENTS = (
    "mrow mi mn mo mtext mspace mfrac msqrt mroot msub msup msubsup munder mover munderover"
    " mtable mtr mtd mstyle mphantom"
)
_ATTRIBUTES = "stretchy fence form minsize maxsize width linethickness mathvariant accent"
_DEFINITION = re.compile(r"\\(?:[a-z]*command|[a-z]?def|[a-z]*environment|Declare|let)")


def as_printed(latex: str) -> Markup:
    """The formula typeset, or else as text."""
    if len(latex) <= MAX_LENGTH and not _DEFINITION.search(latex):
        try:
            return Markup('<math displaystyle="true">{}</math>').format(_rebuilt(_converted(latex)))
        except ValueError:
            pass
    return Markup("<code>{}</code>").format(latex)


def _converted(latex: str) -> Element:
    try:
        return convert_to_element(latex, display="block")
    except Exception as error:  # Its own errors have no common base, and it lets others through.
        raise ValueError(latex) from error


def _rebuilt(element: Element, depth: int = 0) -> Markup:
    if depth > 150:
        raise ValueError(element.tag)
    name = element.tag if element.tag in _ELEMENTS.split() else "mrow"
    attributes = Markup().join(
        Markup(' {}="{}"').format(key, value)
        for key, value in element.items()
        if key in _ATTRIBUTES.split() and re.fullmatch(r"[a-z-]{1,20}|[0-9](\.[0-9]+)?(em)?", value)
    )
    parts = [html.unescape(element.text or ""), *(_rebuilt(part, depth + 1) for part in element)]
    return Markup("<{0}{1}>{2}</{0}>").format(name, attributes, Markup().join(parts))
