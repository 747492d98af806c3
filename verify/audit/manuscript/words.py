"""What the words around a formula say of it."""

import re

_CUES = {
    "slope": r"quantile density",
    "hazard_quantile": r"hazard quantile",
    "inactivity": r"mean (inactivity|waiting|past life)( ?time)?|mean reversed residual life",
    "tsallis": r"(tsallis |q.)entropy",
    "odds": r"odds function",
    "mills": r"mills.? ratio",
    "other": r"(conditional|joint|marginal|posterior|prior|empirical|bivariate|truncated) "
    r"(probability |cumulative )?(density|distribution function|pdf|cdf|moments?|mean|survival)"
    r"|likelihood|characteristic function|cumulants?|density.quantile|residual quantile"
    r"|stress.strength|(factorial|inverse|negative) moments?"
    r"|(harmonic|geometric) mean|mean (inactivity|waiting|past|reversed)|(residual|past) entropy"
    r"|bowley|moors|galton|odds",
    "order": r"order statistics?",
    "renyi": r"r(e|é|\\'e)nyi( entropy)?",
    "residual": r"mean residual life(time)?|mrl",
    "incomplete": r"incomplete (\w+ )?moments?",
    "deviation": r"mean (absolute )?deviations?",
    "lorenz": r"lorenz",
    "bonferroni": r"bonferroni",
    "gini": r"gini",
    "period": r"return (period|level)s?|year (flood|event|quantile|value)s?",
    "dispersion": r"(index|coefficient) of dispersion|dispersion index",
    "reversed": r"reversed? (hazard|failure)( rate)?|rhrf?",
    "cumulative": r"(cumulative|integrated) (hazard|failure)( rate)?|chr?f",
    "hazard": r"hazard|failure rate|hrf|force of mortality",
    "sf": r"surviv(al|or)|reliability function|sf|complementary (cdf|cumulative distribution)",
    "quantile": r"quantiles?|qf|ppf|percent(ile| point)|inverse (cdf|(cumulative )?distribution)",
    "pdf": r"densit(y|ies)|p\.?d\.?f",
    "cdf": r"(cumulative )?distribution functions?|c\.?d\.?f|cumulative distribution",
    "mgf": r"(moment.)?generating function|mgf",
    "pwm": r"probability.weighted( moments?)?|pwms?",
    "lmoment": r"(t?l|lh|ll).(moments?|skew(ness)?|kurtosis|scale|location|cv|stats)",
    "cv": r"coefficient of variation",
    "skew": r"skew(ness)?",
    "kurtosis": r"kurtosis",
    "variance": r"variance",
    "sd": r"standard deviation",
    "mean": r"mean|expected value|expectation",
    "median": r"median",
    "mode": r"mode",
    "entropy": r"entropy",
    "moment": r"moments?",
}
_CUE = re.compile("|".join(rf"\b(?P<{name}>{words})\b" for name, words in _CUES.items()), re.I)
_HEDGE = re.compile(
    r"\b(approx\w*|asymptotic\w*|limit(ing)?|tends?|large|small|behaves?|empirical"
    r"|sample (?!from|of|m[ai][nx]|extreme)|estimators?|conditional|censor\w+|posterior|prior|joint"
    r"|bivariate|multivariate|discrete|(first|second|leading).order(?! stat)|near|records?|systems?"
    r"|incorrect\w*|erroneous\w*|wrong\w*|misprint\w*|mistaken\w*|transform\w+|residuals)\b",
    re.I,
)
_SPECIAL = re.compile(
    r"\b(standard(i[sz]ed)?(?! (normal|deviation|error))|special|particular|sub-?(model|case)s?"
    r"|reduces?|becomes?|simplif\w+|without loss|unit scale)\b",
    re.I,
)
_NO_THEORY = re.compile(
    r"\b(simulat\w+|monte carlo|bias(es)?|r?mses?|estimat\w+|mles?|data( ?sets?)?|fitted|aic"
    r"|samples?(?! (m[ai][nx]|extreme))|descriptive|empirical|applications?|coverage|observed)\b",
    re.I,
)
_CONDITIONAL = re.compile(
    r"\b(for|if|when(ever)?|provided|unless|set(ting)?|tak(e|ing)|put(ting)?|case|at|assum\w+"
    r"|suppos\w+|fix(ed|ing)?|substitut\w+|choos\w+|given|iff)"
    r"( that| all| any| of| where)?[\s(:]*$",
    re.I,
)
_INTRODUCES = re.compile(
    r"\b(where|let(ting)?|with|here|writ(e|ing)|defin(e|ing)|denot(e|ing)|in which)[\s,:]*$", re.I
)
_RESULT = re.compile(r"\b(exists?|finite|for|if|provided|when)\b[^.]{0,40}$")
JOINS = re.compile(r"[\s,;]*(and|&)?[\s,]*", re.I)
TRAILS = re.compile(
    r"[\s,(]*(which (holds|exists|is (valid|finite)) |valid |defined )?(only )?"
    r"(for|if|when(ever)?|provided|as long as)( that| all| any)?\s*"
)
EXISTS = re.compile(r"\b(exists?|(is|are) (finite|defined))\b", re.I)
ALL_POSITIVE = re.compile(r"\b[Aa]ll (the )?parameters (are|must be) [a-z ]{0,25}positive")
PARITY = re.compile(r"\b(odd|even)\b")
_PLAIN_REMARK = re.compile(
    r"(\W|\b(let|then|and|where|with|if|for|all|when|so|thus|hence|odd|even|provided|that)\b)*",
    re.I,
)
_ANNOUNCEMENTS = (
    re.compile(
        r"\b([Tt]he|[Ii]ts) (?P<what>((?!the )[a-z ]){3,45}?)"
        r"( of (\$[XYT]\$|th(e|is) distribution))? (is|equals)( given by| equal to)?[ :]*$"
    ),
    re.compile(r"\bhas (an? |the )?(?P<what>[a-z ]*(density|function|pdf|cdf))( given by)?[ :]*$"),
    re.compile(r"^[-+*\d. ]*(?P<what>[A-Z][A-Za-z ]{2,45}) ?:$"),
)
_IDLE = re.compile(
    r"^(corresponding|probability|excess|differential|shannon|population) "
    r"|(?<!distribution)(?<!generating)(?<!reliability) (rate )?function$",
    re.I,
)
_OF_SOMETHING = re.compile(
    r"( rate| function| \([^()]*\)| \$[^$]*\$)* +(of|for) +(?P<owner>(an?|the) .*?)"
    r"(?= (is|are|can|may|has|follows|becomes|will|reduces)\b|[,:]|$)"
)
_THE_DISTRIBUTION = re.compile(
    r"\b(distribut\w+|model|family|law|class|variable|r\.?v|case|above|[A-Z][A-Za-z]+|order|curve"
    r"|minimum|maximum|smallest|largest|origin)\b|\(ref\)|\$[XYT]\$"
)
_OF_PROPERTIES = re.compile(r"propert|characteri|generat|simulat|expansion|representation", re.I)


def cues(text: str) -> list[str]:
    """The kinds of quantity that a text names, in order."""
    return [found.lastgroup or "" for found in _CUE.finditer(text)]


def hedge(text: str) -> str:
    """A word by which a formula may be no exact property of the distribution itself."""
    found = _HEDGE.search(text)
    return found[0].strip() if found else ""


def speaks_of_a_special_case(text: str) -> bool:
    """Whether what follows may be for some members only."""
    return bool(_SPECIAL.search(text))


def speaks_of_data(text: str) -> bool:
    """Whether its numbers come from a sample or a simulation."""
    return bool(_NO_THEORY.search(text))


def speaks_of_the_support(text: str) -> bool:
    """Whether an interval after these words is that of the variable."""
    return bool(re.search(r"\b([Ss]upport(ed)?|defined (on|over))\b[^$]{0,30}$", text[-60:]))


def speaks_of_masses(text: str) -> bool:
    """Whether these words lead to the mass function of X."""
    found = re.search(r"\b(mass function|p\.?m\.?f)\b(?P<rest>[^.]*)$", text, re.I)
    return bool(found and not re.search(r"\$[NMZK]\b", text) and not cues(found["rest"]))


def other_owner(text: str) -> str:
    """What follows "the density of" or the like, unless it is a way to name the distribution."""
    for cue in _CUE.finditer(text):
        found = _OF_SOMETHING.match(text, cue.end())
        if found and not (_THE_DISTRIBUTION.search(found["owner"]) or cues(found["owner"])):
            return found["owner"].strip()
    return ""


def speaks_of_a_moment(text: str) -> bool:
    """Whether the last quantity that the words name is a number, and no function."""
    kinds = ("mean", "variance", "moment", "lmoment", "pwm", "skew", "kurtosis", "mode", "mgf")
    found = cues(text)
    return bool(found) and found[-1] in kinds and bool(_RESULT.search(text))


def announces(text: str) -> str:
    """The kind of quantity in words that end as "the mean of X is" or "Mean:" does, or ""."""
    plain = " ".join(re.sub(r"\([A-Za-z.]{2,6}\)", "", text[-120:]).split())
    for pattern in _ANNOUNCEMENTS:
        found = pattern.search(plain)
        if whole := found and _CUE.fullmatch(_IDLE.sub("", found["what"])):
            return whole.lastgroup or ""
    return ""


def says_discrete(heading: str) -> bool | None:
    """Whether it is about discrete distributions or continuous ones, if it says."""
    found = set(re.findall(r"\b(?:discrete|continuous)\b", heading.lower()))
    return found == {"discrete"} if found else None


def names_a_parameter(text: str) -> bool:
    """Whether a symbol after these words is a parameter, whatever its letter."""
    return bool(re.search(r"(?<!L-)\b(location|scale|shapes?|parameters?) *$", text[-30:]))


def says_whole(text: str) -> list[str]:
    """The formulas that the words call whole numbers."""
    whole = r"(?:an? )?(?:positive |non-?negative )?(?:integer|whole number|natural number)s?"
    found = re.findall(
        rf"\$([^$]*)\$ +(?:is |are |be )?{whole}|(?<!non-)\b{whole} +\$([^$]*)\$", text
    )
    return ["".join(each) for each in found] + re.findall(
        r"\$([^$]*)\\in ?\\math\w+ ?\{?[NZ]", text
    )


def sets_the_scene(text: str) -> bool:
    """Whether a sentence makes suppositions for those that follow it."""
    return bool(re.match(r"\W*(Suppose|Assume|Let|Consider)\b", text))


def is_conditional(text: str) -> bool:
    """Whether a formula after these words is a supposition."""
    return bool(_CONDITIONAL.search(text[-60:]))


def introduces(text: str) -> bool:
    """Whether a formula after these words gives a symbol its meaning."""
    return bool(_INTRODUCES.search(text[-60:]))


def is_plain(remark: str) -> bool:
    """Whether the words beside a formula put no limit on it that we would miss."""
    return bool(_PLAIN_REMARK.fullmatch(remark[:200]))


def is_about_properties(heading: str) -> bool:
    """Whether a section goes on with an earlier distribution."""
    return bool(cues(heading) or _OF_PROPERTIES.search(heading))


def opens_a_sentence(text: str, is_after_a_display: bool) -> bool:
    """Whether words after a formula are a new sentence, whose full stop was inside it."""
    if is_after_a_display:
        return text.lstrip()[:1].isupper()
    return bool(re.match(r"\s*(The|This|There|Then|If|For|When|In|It|We|Note|Also|As|So)\b", text))


def last_sentence(text: str) -> str:
    """From the last full stop on. One that ends the text does not count."""
    return re.split(r"(?<!\bEq)(?<!\bEqs)(?<!\bal)[.?!]\s+(?=[A-Z$])", text[-600:])[-1]


def distribution_in(title: str) -> str:
    """The name in a title such as "Quantiles of the Gumbel distribution", in lower case."""
    title = re.sub(r"\([^()]*\)", " ", title[:300].lower())
    title = re.sub(r"distribution function", "", title)
    if not (found := re.search(r"(.*)\b(distribution|law|family)\b", title)):
        return ""
    name = re.split(r"\b(?:of|for|from|to|on) (?:the|an?)\b|^\s*(?:the|an?)\b", found[1])[-1]
    return " ".join(re.findall(r"\w+", name))


def distributions_named(text: str) -> list[str]:
    """As in "X has the Weibull distribution", or X ~ Gamma(a, b). The last comes first."""
    said = re.findall(r"\b(?:has|have|follows?|be) (?:an?|the) ([\w' -]{3,40}?) distribution", text)
    drawn = re.findall(r"\$X ?\\sim ?(?:\\[a-z]+\{)?([A-Za-z]{3,})", text)
    return [*said, *drawn][::-1]


def calls_euler(latex: str, text: str) -> bool:
    """Whether a text says that a symbol is Euler's constant."""
    words = r"(?: ?(?:\\approx|\\simeq|=)[^$]*)?\$ +(?:is|denotes) (?:the )?Euler"
    return bool(re.search(rf"\$\\?{re.escape(latex)}{words}(?!'s number)", text))


def opens_a_case(text: str) -> bool:
    """Whether an inequality after these words is one case, and no bound on a parameter."""
    return bool(re.search(r"\b[Ii]f[\s(:]*$", text[-20:]))
