"""Markdown and R Markdown, with mathematics as Pandoc, MathJax, KaTeX and MyST take it.

A CommonMark parser would take the backslashes and stars of a formula for its own, and gives no line
for what is inline. An HTML parser would take `x<y` for a tag.
"""

import html
import itertools
import re

from lmomforge.verify.audit.manuscript.document import Cell, Place
from lmomforge.verify.audit.manuscript.markup.flow import Flow, Grid

_DISPLAYS = r"(?:equation|align|alignat|flalign|eqnarray|gather|multline|displaymath)\*?"
_IN_PARAGRAPH = r"(?:[^\n]|\n(?![ \t]*\n))"
_PART = re.compile(
    r"(?P<comment><!--.*?(?:-->|\Z))"
    r"|^[ \t>]*+(?P<fence>```++|~~~++)(?P<info>[^\n`]*)\n(?P<fenced>.*?)(?:^[ \t>]*(?P=fence)|\Z)"
    r"|<(?P<tag>pre|script|style)\b.*?(?:</(?P=tag)>|\Z)"
    r"|(?P<table><table\b.*?(?:</table>|\Z))"
    r"|(?P<pipes>^[^\n|]*+\|[^\n]*+\n[ \t|:]*+-[-:| \t]*+$(?:\n[^\n|]*+\|[^\n]*+)+)"
    r"|^(?P<hashes>\#{1,6})[ \t]+(?P<title>[^\n]*)"
    r"|^(?P<underlined>[^\s][^\n]*)\n(?P<rule>===+|---+)[ \t]*$"
    r"|(?P<definition>^[ \t]*\\(?:(?:re)?newcommand|def|DeclareMathOperator)\b[^\n]*)"
    r"|(?:\{math\}`|\$`)(?P<role>[^`]{1,2000})`\$?"
    r"|(?P<ticks>`{1,9})(?P<code>[^`\n]{1,500})(?P=ticks)"
    r"|(?P<opening>\$\$|\\\\?\[|\\\\?\(|\\begin\{" + _DISPLAYS + r"\})"
    r"|\\\$"
    r"|\$(?P<inline>(?:\\.|(?![$\\])" + _IN_PARAGRAPH + r"){1,2000}+)\$(?![0-9])"
    r"|(?P<blank>\n[ \t]*\n|\n(?=[ \t]*(?:[-*+]|[0-9]+\.) ))",
    re.DOTALL | re.MULTILINE,
)
_CLOSING = {"$$": "$$", "\\[": "\\]", "\\(": "\\)", "\\\\[": "\\\\]", "\\\\(": "\\\\)"}
_CELL = re.compile(r"<(tr|td|th|caption)\b([^<>]*)>|</(?:tr|td|th|caption|table)>")
_MARKUP = re.compile(
    r"\]\([^\s()]*(?:\([^\s()]*\)[^\s()]*)*\)|\]\[[^\[\]\n]*\]|\[[@^][^\[\]\n]*\]"
    r"|</?[A-Za-z][^<>\n]*>|\{[#.:][^{}\n]*\}|[\[\]`]|\*+(?=\S)|(?<=\S)\*+|(?<!\w)_+|_+(?!\w)"
)


def read_markdown(text: str, place: Place, flow: Flow) -> None:
    """Add the blocks of a file, less its code and comments."""
    if front := re.match(r"---[ \t]*\n(.*?)\n(?:---|\.\.\.)[ \t]*\n", text, re.DOTALL):
        if title := re.search(r"^title: *(.*)", front[1], re.MULTILINE):
            flow.heading(_part(title[1].strip("\"' "), place, flow), 0, place)
        for definition in re.findall(r"\\(?:(?:re)?newcommand|DeclareMathOperator).*", front[1]):
            flow.typed_maths(definition, place, is_display=False)
        text, place = text[front.end() :], place.after(front[0])
    _read(text, place, flow, is_whole=True)


def _part(text: str, place: Place, outer: Flow) -> Cell:
    flow = Flow(outer.macros)
    _read(text, place, flow, is_whole=False)
    return flow.cell()


def _read(text: str, place: Place, flow: Flow, is_whole: bool) -> None:
    start = searched = 0
    while match := _PART.search(text, searched):
        searched = match.end()
        if match["code"] or match[0] == "\\$":
            continue
        if not is_whole and any(match[name] for name in ("table", "pipes", "title", "underlined")):
            searched = match.start() + 1
            continue
        if match["inline"] and _is_money(match["inline"]):
            searched = match.start() + 1
            continue
        before = text[start : match.start()]
        flow.words(html.unescape(_MARKUP.sub("", before)), place)
        place = place.after(before)
        if match["opening"]:
            searched = _delimited(match, place, flow)
        else:
            _add(match, place, flow)
        start, place = searched, place.after(text[match.start() : searched])
    flow.words(html.unescape(_MARKUP.sub("", text[start:])), place)


def _is_money(text: str) -> bool:
    return "`" in text or (text[0].isdigit() and text[-1].isspace())


def _delimited(match: re.Match[str], place: Place, flow: Flow) -> int:
    """Add the formula that a delimiter opens, and give its end."""
    text, opening = match.string, match["opening"]
    closing = _CLOSING.get(opening, opening.replace("begin", "end"))
    end = text.find(closing, match.end(), match.end() + 40_000)
    body = text[match.end() : end]
    if end < 0 or (opening in _CLOSING and re.search(r"\n[ \t]*\n[ \t]*[A-Za-z#]+ [a-z]+ ", body)):
        flow.macros.skip(place, f"The formula cannot be read. It is not closed by {closing}.")
        return match.end()
    end += len(closing)
    if opening not in _CLOSING:
        body = text[match.start() : end]
    body = re.sub(r"\(\\#eq:[^()]*\)", "", body)
    if re.match(r"[ \t]*>", text[text.rfind("\n", 0, match.start()) + 1 : match.start()]):
        body = re.sub(r"\n[ \t]*>", "\n", body)
    flow.typed_maths(_unescaped(body), place, is_display=not opening.endswith("("))
    return end


def _unescaped(formula: str) -> str:
    formula = re.sub(r"(?<!\\)\\([_*])", r"\1", formula)
    return formula.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")


def _add(match: re.Match[str], place: Place, flow: Flow) -> None:
    if formula := match["inline"] or match["role"] or match["definition"]:
        flow.typed_maths(_unescaped(formula), place, is_display=False)
    elif match["fence"] and match["info"].strip(" {}") == "math":
        body = re.sub(r"(?m)^[ \t]*:[\w-]+:.*", "", match["fenced"])
        flow.typed_maths(f"\n{body}", place, is_display=True)
    elif match["table"]:
        _html_table(match["table"], place, flow)
    elif match["pipes"]:
        _pipe_table(match["pipes"], place, flow)
    elif match["title"]:
        flow.heading(
            _part(match["title"].rstrip("# "), place, flow), len(match["hashes"]) - 1, place
        )
    elif match["underlined"]:
        flow.heading(_part(match["underlined"], place, flow), "=-".index(match["rule"][0]), place)
    elif not match["comment"]:
        flow.paragraph()


def _pipe_table(text: str, place: Place, flow: Flow) -> None:
    grid = Grid()
    for number, line in enumerate(text.split("\n")):
        if number == 1:
            continue
        cells = re.findall(
            r"((?:\$[^$]*\$|\\\(.*?\\\)|\\.|[^|])*+)\|", line.strip().strip("|") + "|"
        )
        at = Place(place.file, place.line + number)
        grid.add_row([(_part(cell.replace("\\|", "|"), at, flow), 1, 1) for cell in cells])
    flow.table(place, (), grid)


def _span(name: str, attributes: str) -> int:
    found = re.search(rf"{name}\s*=\s*[\"']?([0-9]{{1,4}})", attributes)
    return int(found[1]) if found else 1


def _html_table(text: str, place: Place, flow: Flow) -> None:
    """Tags are looked for by name, since a formula's `x<y` is none."""
    rows: list[list[tuple[Cell, int, int]]] = [[]]
    caption: Cell = ()
    tags = list(_CELL.finditer(text))
    at, start = place, 0
    for tag, following in itertools.pairwise(tags):
        at, start = at.after(text[start : tag.end()]), tag.end()
        if tag[1] == "tr":
            rows.append([])
        elif tag[1] == "caption":
            caption = _part(text[start : following.start()], at, flow)
        elif tag[1]:
            cell = _part(text[start : following.start()], at, flow)
            rows[-1].append((cell, _span("colspan", tag[2]), _span("rowspan", tag[2])))
    grid = Grid()
    for row in filter(None, rows):
        grid.add_row(row)
    flow.table(place, caption, grid)
