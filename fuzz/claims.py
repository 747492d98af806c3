"""Any claims file is refused with our error, or each claim is read and can be reported."""

import re
from pathlib import Path

import atheris
from harness import fuzz

with atheris.instrument_imports(include=["lmomforge"]):
    from lmomforge.errors import Error
    from lmomforge.verify.audit import auditing
    from lmomforge.verify.audit.judge.judgement import Judgement
    from lmomforge.verify.audit.read import claims, statement
    from lmomforge.verify.audit.report import rendering

WORDS = """[[claim]] [[omitted]] [[finding]] [where] [margin.a] kind= summary= claims= corrected={
    says= format= label= family= quantity= left= formula=
    latex= printed= relation= within= trim= at={ for={ limit={ solve={ given={ where={ margins=
    labels= reason= equations= [] {} true nan inf 1e999 0x1f 1979-05-27 \\u0000 \\u001b .. 9^9^9"""


def seeds() -> list[bytes]:
    """Each example of the manual, as a file of its own."""
    manual = (Path(__file__).parent.parent / "docs" / "claims.md").read_text()
    blocks = "\n".join(re.findall(r"```toml\n(.*?)```", manual, re.DOTALL))
    return [f'[source]\nid = "a"\n{entry}'.encode() for entry in blocks.split("\n\n")]


def trial(_: bytes, path: Path) -> None:
    try:
        source = claims.load(str(path))
    except Error:
        return
    judgements = []
    for claim in source.claims:
        try:
            read = statement.read(claim)
            judgements.append(Judgement(claim, "undecided", "", sides=(read.left, read.right)))
        except Error as error:
            judgements.append(Judgement(claim, "undecided", str(error)))
    audits = [auditing.Audited(source, judgements)]
    assert "\x1b" not in rendering.summary(audits, True)
    rendering.as_json(audits)


if __name__ == "__main__":
    fuzz(trial, seeds(), WORDS, longest=600)
