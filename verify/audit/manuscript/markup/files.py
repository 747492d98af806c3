"""From the files and folders that a user names to documents. Nothing outside them is read."""

import contextlib
import os
import re
from collections.abc import Sequence
from pathlib import Path

from lmomforge.core.files import read_text
from lmomforge.errors import Error
from lmomforge.verify.audit.manuscript.document import Document, Place
from lmomforge.verify.audit.manuscript.markup.flow import Flow
from lmomforge.verify.audit.manuscript.markup.latex import read_latex, without_chunks
from lmomforge.verify.audit.manuscript.markup.macros import Macros
from lmomforge.verify.audit.manuscript.markup.markdown import read_markdown
from lmomforge.verify.audit.manuscript.markup.rd import read_rd
from lmomforge.verify.audit.manuscript.markup.rst import read_rst
from lmomforge.verify.audit.manuscript.markup.tex import LimitError, Token, Tokens, lexed

MAX_BYTES = 2_000_000
"""Of a document, with all that it takes in."""
MAX_INPUTS = 200
MAX_LEVELS = 15
MAX_FILES = 5_000
_READERS = {".tex": read_latex, ".rnw": read_latex, ".rd": read_rd, ".rst": read_rst}
_READERS |= {".md": read_markdown, ".rmd": read_markdown}
SUFFIXES = tuple(_READERS)
"""In lower case."""
_STRING = r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'"""
_SETTING = re.compile(rf"^[ \t]*(?P<name>{_STRING}|\w+)\s*:\s*\[?\s*(?P<raw>r?)({_STRING})", re.M)


def read_documents(paths: Sequence[Path]) -> list[Document]:
    """The documents in order, each once. In a folder, one that is refused spoils only itself."""
    files: dict[Path, tuple[Path, bool]] = {}
    for path in paths:
        for file in _within(path) if path.is_dir() else [path]:
            files.setdefault(file.resolve(), (file, path.is_dir()))
    found, taken_in = {}, set[Path]()
    for key, (file, in_folder) in files.items():
        inputs = _Inputs(file)
        try:
            found[key] = _document(file, inputs)
        except Error as error:
            if not in_folder:
                raise
            cause = str(error).removeprefix(f"{file}:1: ")
            found[key] = Document(file, (), ((Place(file, 1), cause),))
        taken_in |= {path for path in inputs.parents if key not in taken_in and path != key}
    return [document for key, document in found.items() if key not in taken_in]


def _within(folder: Path) -> list[Path]:
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files = [Path(parent, name) for name in names if not name.startswith(".")]
        found += [f for f in files if f.suffix.lower() in _READERS and _is_inside(f, folder)]
        if len(found) > MAX_FILES:
            raise Error(f"{folder} has more than the limit of {MAX_FILES:,} documents.")
    if not found:
        raise Error(f"{folder} has no .tex, .Rnw, .Rd, .rst, .md or .Rmd file.")
    return sorted(found, key=_in_order)


def _in_order(path: Path) -> list[str]:
    """So that part2 comes before part10."""
    return [re.sub(r"[0-9]+", lambda digits: digits[0].zfill(9), part) for part in path.parts]


def _is_inside(file: Path, folder: Path) -> bool:
    """Whether it is a regular file, and in the folder once links are followed."""
    return os.path.isfile(file) and file.resolve().is_relative_to(folder.resolve())


def _document(path: Path, inputs: "_Inputs") -> Document:
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise Error(f"{path} is no manuscript: those end in .tex, .Rnw, .Rd, .rst, .md or .Rmd.")
    text, macros = inputs.text(path), inputs.macros
    if reader is read_latex:
        macros.load = inputs.load
    elif reader is read_rd:
        for file in sorted(path.parent.glob("macros/*.Rd")):
            if _is_inside(file, path.parent):
                inputs.parents[file.resolve()] = path.resolve()
                read_rd(inputs.text(file), Place(file, 1), Flow(macros))
    else:
        _configure(path.parent, macros)
    flow = Flow(macros)
    reader(text, Place(path, 1), flow)
    return Document(path, tuple(flow.blocks), tuple(macros.skipped))


def _configure(folder: Path, macros: Macros) -> None:
    """Take the macros that a site's script or Sphinx's conf.py gives to KaTeX or MathJax."""
    for pattern in ("conf.py", "*.js", "*/*.js", "*/js/*.js"):
        for file in sorted(folder.glob(pattern))[:50]:
            if _is_inside(file, folder):
                with contextlib.suppress(Error):
                    _settings(read_text(file, 100_000), Place(file, 1), macros)


def _settings(script: str, place: Place, macros: Macros) -> None:
    start = re.search(r"[mM]acros[\"']?\s*[:=]\s*\{", script)
    if not start or not re.search("katex|mathjax|renderMath", script, re.IGNORECASE):
        return
    for setting in _SETTING.finditer(script[start.end() :]):
        name, body = setting["name"].strip("\"'").lstrip("\\"), setting[3][1:-1]
        macros.define(f"\\{name}", body if setting["raw"] else body.replace("\\\\", "\\"), place)


class _Inputs:
    """The files that one document takes in."""

    def __init__(self, main: Path) -> None:
        self.folder, self.macros = main.parent, Macros([])
        self.parents: dict[Path, Path] = {}
        self.size = self.count = 0

    def text(self, path: Path) -> str:
        text = read_text(path, MAX_BYTES)
        self.size, self.count = self.size + len(text), self.count + 1
        if self.size > MAX_BYTES or self.count > MAX_INPUTS:
            limits = f"{MAX_BYTES:,} characters or {MAX_INPUTS} files"
            raise LimitError(f"With {path}, the document is past the limit of {limits}.")
        return text

    def load(self, command: Token, name: str) -> Tokens:
        """What \\input gives. Of a package, only the definitions count, and only if it is here."""
        if command.text not in ("\\usepackage", "\\RequirePackage"):
            return self._tokens(command, name.strip('"'), (".tex", "", ".Rnw"))
        for package in name.split(","):
            style = self.folder / f"{package.strip()}.sty"
            if _is_inside(style, self.folder) and style.resolve() not in self.parents:
                self.macros.learn(self._tokens(command, package.strip(), (".sty",)))
        return []

    def _tokens(self, command: Token, name: str, suffixes: tuple[str, ...]) -> Tokens:
        place, said = command.place, f"{command.text}{{{name[:100]}}} is left out"
        folders = (self.folder, place.file.parent)
        tried = [folder / f"{name}{suffix}" for folder in folders for suffix in suffixes]
        path = next((path for path in tried if _is_inside(path, self.folder)), None)
        if path is None:
            self.macros.skip(place, f"{said}: the document's folder has no such file.")
            return []
        chain = [place.file.resolve()]
        while chain[-1] in self.parents:
            chain.append(self.parents[chain[-1]])
        if path.resolve() in chain:
            self.macros.skip(place, f"{said}: the file would take itself in.")
            return []
        if len(chain) > MAX_LEVELS:
            raise LimitError(f"{place}: files take each other in more than {MAX_LEVELS} deep.")
        self.parents[path.resolve()] = chain[0]
        return lexed(without_chunks(self.text(path)), Place(path, 1))
