"""The audit from Python: its verdicts as plain records, which a notebook shows as a page."""

import os
from types import SimpleNamespace

from lmomforge.core.lock import PRECISION
from lmomforge.errors import Error
from lmomforge.verify.audit import auditing
from lmomforge.verify.audit.manuscript import loading
from lmomforge.verify.audit.report import rendering


class Audit:
    """The result of an audit. It prints as the command's summary does."""

    claims: list[SimpleNamespace]
    """Each claim's `label`, `verdict`, `reason`, `counterexample`, `repair`, and so on."""
    findings: list[SimpleNamespace]
    """Each distinct fault's `source`, `kind`, `summary` and `claims`."""

    def __init__(self, audits: list[auditing.Audited]) -> None:
        self._audits, record = audits, rendering.as_json(audits)
        self.claims = [SimpleNamespace(**entry) for entry in record["claims"]]
        self.findings = [SimpleNamespace(**entry) for entry in record["findings"]]

    def __repr__(self) -> str:
        return rendering.summary(self._audits, False)

    def _repr_html_(self) -> str:
        return rendering.fragment(self._audits)


def audit(
    path: str | os.PathLike[str], /, *more: str | os.PathLike[str], time_limit: float = 30
) -> Audit:
    """Judge manuscripts, folders of them, claims files, or papers that ship with lmomforge.

    The result has `claims` and `findings`, whose attributes are the keys of the command's JSON.
    `time_limit` is in processor seconds for each claim. Long Monte Carlo studies are left out.
    """
    if not 0.1 <= time_limit <= 86_400:
        raise Error(f"time_limit must be from 0.1 to 86,400 seconds, not {time_limit}.")
    with PRECISION:
        loaded = loading.load([os.fspath(name) for name in (path, *more)])
        short = [source.without_long_studies() for source in loaded]
        return Audit(list(auditing.audit_all(short, time_limit)))
