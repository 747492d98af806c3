"""Why a claim that fails may still be no fault of the authors: we must not refute our own guess."""

from collections.abc import Iterator, Sequence

from lmomforge.verify.audit.manuscript import shipped, trees, words
from lmomforge.verify.audit.manuscript.distributions import Distribution
from lmomforge.verify.audit.manuscript.notations import OF_THEIR_OWN
from lmomforge.verify.audit.manuscript.passages import Passage
from lmomforge.verify.audit.manuscript.proposals import Proposal
from lmomforge.verify.audit.manuscript.screen import Outcome
from lmomforge.verify.audit.manuscript.versions import Version

_OTHER_FUNCTIONS = {"order", "other", "reversed", "cumulative", *OF_THEIR_OWN}


def is_near(distribution: Distribution, passage: Passage) -> bool:
    """Whether a passage is plainly still about a distribution that was defined."""
    for version in distribution.versions:
        home = version.said[0].passage
        if home.document is not passage.document or home.is_beside(passage):
            return True
        own = [heading for heading in passage.section if heading not in home.section]
        homes = [heading for heading in home.section if heading not in passage.section]
        if own[1:] and homes and all(_is_a_name(each[0].text) for each in (own, homes)):
            continue
        if any(words.is_about_properties(heading.text) for heading in own):
            return True
        names_one = any(words.distribution_in(h.text) or shipped.known_as(h.text) for h in own)
        if not (names_one or passage.has_functions) or not set(home.section) - set(passage.section):
            return not names_one
    return not distribution.versions


def _is_a_name(heading: str) -> bool:
    names_one = words.distribution_in(heading) or shipped.known_as(heading)
    return bool(names_one) and not words.is_about_properties(heading)


def doubts(
    proposal: Proposal, others: Sequence[Proposal], failed: Sequence[Version]
) -> Iterator[str]:
    """The reasons, the weightiest first. `failed` are the definitions that are no distribution."""
    said, distribution = proposal.said, proposal.distribution
    fellows = [p for p in others if p.distribution is distribution and p is not proposal]
    own = [version for version in distribution.versions if said in version.said]
    is_version, is_none = bool(own), bool(own) and not own[0].fitted
    yield from filter(None, ("" if is_none else distribution.doubt, proposal.reading.doubt))
    yield from proposal.doubts
    if own and own[0].letters not in ("", "G") and own[0].role not in said.cues:
        yield "Its letter may be that of some other function."
    if word := words.hedge(said.lead.rpartition("$$")[2]):
        yield f"Its sentence has the word {word!r}, so it may be inexact, or of something else."
    if not is_version:
        yield from _of_the_subject(proposal, failed)
    if not distribution.versions:
        yield from _of_the_guess(proposal, fellows)
    elif not (is_version or distribution.is_borne_out or any(map(_bears_out, fellows))):
        yield "Nothing else in the document bears out the definition, as it was read."
    yield from _of_the_notation(proposal, others)
    if proposal.outcome != Outcome.FAILS:
        yield from _of_the_domain(proposal)


def _bears_out(proposal: Proposal) -> bool:
    reading = proposal.reading
    is_definition = proposal.distribution.versions and proposal.said is proposal.distribution.origin
    return proposal.outcome == Outcome.HOLDS and not (
        is_definition or trees.has_quantity(reading.right)
    )


def _of_the_subject(proposal: Proposal, failed: Sequence[Version]) -> Iterator[str]:
    said, distribution, reading = proposal.said, proposal.distribution, proposal.reading
    if not distribution.versions:
        return
    home = distribution.origin.passage
    is_elsewhere = home.document is said.passage.document and not home.is_beside(said.passage)
    has_own = any(version.said[0].passage.is_beside(said.passage) for version in failed)
    if not is_near(distribution, said.passage) or (is_elsewhere and has_own):
        yield "Its section may be about another distribution than the one that it was judged for."
    if words.speaks_of_data(said.passage.section[-1].text if said.passage.section[1:] else ""):
        yield "Its section is about data or estimates."
    own = shipped.mentioned_in(f"{home.headings} {distribution.origin.lead}")
    heading = said.passage.section[-1].text if said.passage.section else ""
    spoken = shipped.mentioned_in(said.lead) | (shipped.mentioned_in(heading) - own)
    spoken -= {"uniform"} if reading.left.text == "quantile" else set()
    lacks = set(distribution.parameters) - {*trees.unknowns(reading.right), *reading.at}
    if spoken - own or (lacks and spoken and spoken != own):
        yield f"Its words name the {min(spoken - own or spoken)} distribution, which may be meant."
    if lacks and words.speaks_of_a_special_case(said.lead):
        yield "It may be about a special case."
    is_function = said.subject and said.subject.is_function
    if lacks and is_function and not trees.has_quantity(reading.right):
        yield f"It lacks {min(lacks)}, and so may be a function of another distribution."
    if "other" in said.announced or (
        reading.left.text == "mgf" and {*said.announced} & _OTHER_FUNCTIONS
    ):
        yield "Its sentence speaks of another kind of quantity."


def _of_the_guess(proposal: Proposal, fellows: Sequence[Proposal]) -> Iterator[str]:
    """A ratio is borne out by other ratios, and the rest by what has units."""

    def is_ratio(each: Proposal) -> bool:
        return each.reading.left.text.startswith(trees.RATIOS)

    alike = [
        p for p in fellows if is_ratio(p) == is_ratio(proposal) and p.outcome != Outcome.UNKNOWN
    ]
    held = [p for p in alike if _bears_out(p) and trees.text(p.reading.right) != "0"]
    if is_ratio(proposal) and not held and not proposal.distribution.parameters[2:]:
        held = [p for p in fellows if _bears_out(p)][1:]
    if not held or len(held) < sum(p.outcome != Outcome.HOLDS for p in alike):
        yield "The distribution is only named, and too little bears out the form that was taken."


def _of_the_notation(proposal: Proposal, others: Sequence[Proposal]) -> Iterator[str]:
    said = proposal.said
    named = said.subject
    held = [p for p in others if p is not proposal and _bears_out(p)]
    if not said.maths.is_display:
        has_neighbour = any(p.said.passage is said.passage for p in held)
        is_formula = bool(trees.unknowns(proposal.reading.right))
        if not (has_neighbour or (is_formula and said.announced and not said.is_introduced)):
            yield "It stands in running text, where it may be a supposition or an example."
    is_by_words = named and not named.notation.pattern and not named.is_function
    if is_by_words and not words.announces(said.lead):
        yield "Only the words before it say what its left side is."
    is_unsure = not named or not named.notation.is_sure
    if is_unsure and said.is_introduced and not said.announced:
        yield "It may only give a symbol its meaning."
    if (
        is_unsure
        and not said.cues
        and not any(p.said.subject and not p.said.subject.role for p in held)
    ):
        yield "Nothing bears out what its left side was taken for."
    meant = {*named.notation.cues.split(), named.role} if named else set()
    is_unannounced = named and named.is_function and not meant & set(said.announced)
    is_written_out = (said.left and said.left.base == "E") or (named and "i" in named.parts)
    if is_unannounced and not is_written_out and _OTHER_FUNCTIONS & set(said.announced):
        yield "Its sentence speaks of another function."


def _of_the_domain(proposal: Proposal) -> Iterator[str]:
    """For one that may hold at ordinary members, and fail only at others."""
    versions = proposal.distribution.versions
    if proposal.reading.left.text == "mode":
        yield "It may be meant only for the members whose mode is inside the support."
    numbers = (part.text for part in proposal.reading.right.walk() if part.kind == "number")
    if not proposal.reading.printed and any(len(n.partition(".")[2]) > 12 for n in numbers):
        yield "It has a long decimal, which may be rounded."
    used = trees.unknowns(proposal.reading.right)
    if proposal.outcome == Outcome.UNKNOWN or not used:
        return
    if not versions or (silent := set(versions[0].stated_domain[1]) & set(used)):
        what = min(silent) if versions else used[0]
        yield f"It holds for some members, and the document states no domain for {what}."
    elif versions[0].fitted and versions[0].fitted.is_narrowed:
        yield "It holds for some members, and the domain was partly found by trial."
