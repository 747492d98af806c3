"""How much of other people's documents gets a verdict, with no edit.

    python benchmarks/manuscripts.py FOLDER_OR_FILE... [--titles PATTERN] [--reading-only]

The total is counted without the reader's tables of notations, by the patterns below. It is every
displayed equation, and every formula in a table under such a head, that

- stands in a file whose title matches `--titles`, by default the word "distribution",
- has no hat, and is no likelihood, and
- has a left side that starts as a distribution function, a moment, a mode, a median, an entropy
  or a generating function does, or else has an L-moment on its right.

So a formula that the reader cannot parse, or cannot place, counts against it. One gets a verdict
if none of its claims on that quantity's value is undecided. The exit status is 1 if something is
refuted that reference_errata.py does not confirm.
"""

import argparse
import hashlib
import json
import re
import sys
from collections import Counter, defaultdict
from pathlib import Path

from reference_errata import errata

from lmomforge.verify.audit import judging
from lmomforge.verify.audit.manuscript import reading
from lmomforge.verify.audit.manuscript.document import Heading, Maths, Table
from lmomforge.verify.audit.manuscript.markup.files import read_documents
from lmomforge.verify.audit.read import claims

FACTOR = r"(r|\\d?frac\{[^{}]*\}\{[^{}]*\})?"
PROPERTY = re.compile(
    FACTOR + r"([fFGQxMSh](_\{?\w+\}?)?[(\[]|\\(mu|lambda|tau)(?![a-z])|\\(gamma|alpha|beta)_"
    r"|m_|\\sigma\^|(\\math\w+\{E\}|E)[(\[])"
)
OF_L_MOMENTS = re.compile(r"\\(lambda|tau)[_^]")
NO_PROPERTY = re.compile(r"\\hat|\\partial|x_\{?i")


def plain(latex):
    return re.sub(r"\\(left|right|displaystyle|[,;! ])|\s", "", latex)


def is_property(statement):
    if not set(statement.relations) & {"=", ":=", "approx"}:
        return False
    text = plain(statement.printed)
    is_named = PROPERTY.match(plain(statement.members[0])) or OF_L_MOMENTS.search(text)
    return bool(is_named) and not NO_PROPERTY.search(text)


def in_cell(cell):
    return [statement for part in cell if isinstance(part, Maths) for statement in part.statements]


def counted(document, pattern):
    """The statements of a document that make up the total."""
    titles = [b.text for b in document.blocks if isinstance(b, Heading) and b.level >= 0]
    if not titles or not re.search(pattern, titles[0], re.IGNORECASE):
        return
    for block in document.blocks:
        if isinstance(block, Maths) and block.is_display:
            yield from filter(is_property, block.statements)
        if isinstance(block, Table):
            for head, *cells in zip(*block.rows, strict=False):
                if any(PROPERTY.match(plain(each.printed)) for each in in_cell(head)):
                    yield from (statement for cell in cells for statement in in_cell(cell))


def key(file, line, printed):
    return str(file), line, plain(printed)


def verdicts(draft, entries, cache, time_limit):
    """For each entry its verdict and the reason. What the cache has is not judged again."""
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}

    def fingerprint(entry):
        family = draft.families.get(entry["family"], entry["family"]).partition("\n")[2]
        said = {k: v for k, v in entry.items() if k not in ("family", "label", "file", "reading")}
        text = json.dumps([said, family or entry["family"]])
        return hashlib.sha256(text.encode()).hexdigest()

    def keep(entry, judgement):
        example = judgement.counterexample
        detail = f"{example.claimed} for {example.true} at {example.at}" if example else ""
        known[fingerprint(entry)] = [judgement.verdict, f"{detail} {judgement.reason}".strip()]
        if cache:
            cache.write_text(json.dumps(known))

    if new := [entry for entry in entries if fingerprint(entry) not in known]:
        numbered = [entry | {"label": str(place)} for place, entry in enumerate(new)]
        tables = {"source": {"id": draft.name}, "claim": numbered}
        source = claims.from_tables(tables, families=draft.families)
        for judgement in judging.judge_all(source.claims, time_limit, remedies=False):
            keep(new[int(judgement.claim.label)], judgement)
    return [known[fingerprint(entry)] for entry in entries]


def measure(path, options):
    """Print the shares, and give the places of the refutations."""
    paths = sorted(path.glob(options.files)) if path.is_dir() and options.files else [path]
    draft = reading.read(paths)
    documents = [d for d in read_documents(paths) if next(counted(d, options.titles), None)]
    places = (s for document in documents for s in counted(document, options.titles))
    total = Counter(key(s.place.file, s.place.line, s.printed) for s in places)
    entries, refuted = draft.claims, set()
    read = {key(e["file"], e["line"], e["as_printed"]) for e in entries}
    print(f"{path}: {total.total()} formulas in {len(documents)} files.")
    share("read as claims", total, read)
    if options.reading_only:
        missed = [place for place in total if place not in read] if options.verbose else []
        print(*(f"  not read: {file}:{line} {text[:60]}" for file, line, text in missed), sep="\n")
        return refuted
    found = defaultdict(list)
    results = verdicts(draft, entries, options.cache, options.time_limit)
    for entry, (verdict, reason) in zip(entries, results, strict=True):
        if "exists" not in entry:
            found[key(entry["file"], entry["line"], entry["as_printed"])].append(verdict)
        if verdict == "refuted":
            refuted.add(f"{Path(entry['file']).stem.removeprefix('continuous_')}:{entry['line']}")
        if verdict == "refuted" or (verdict == "undecided" and options.verbose):
            print(f"  {verdict}: {entry['file']}:{entry['line']} {entry['label']}: {reason}")
    share("with a verdict", total, {k for k, each in found.items() if "undecided" not in each})
    return refuted


def share(what, total, chosen):
    count = sum(number for place, number in total.items() if place in chosen)
    print(f"  {what}: {count} ({count / max(1, total.total()):.1%})")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--files", default="", help="a pattern for the files of a folder")
    parser.add_argument("--reading-only", action="store_true", help="judge nothing")
    parser.add_argument("--titles", default="distribution", help="a pattern for those that count")
    parser.add_argument("--cache", type=Path, help="a file that keeps verdicts between runs")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--verbose", action="store_true", help="list what gets no verdict, too")
    options = parser.parse_args()
    refuted = {place for path in options.paths for place in measure(path, options)}
    confirmed = {each.place for each in errata() if each.is_confirmed} if refuted else set()
    print(f"Refuted and not confirmed: {', '.join(sorted(refuted - confirmed)) or 'nothing'}.")
    return 1 if refuted - confirmed else 0


if __name__ == "__main__":
    sys.exit(main())
