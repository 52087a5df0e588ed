"""Tells an error that is one standard deviation of its count from the other ways to state one.

Those are never converted. The factor of a 95% interval is 1.96 in one trade and 2 in another, and a share of
a meter's range needs the range.
"""

import re
import unicodedata

from wblaunch.formats.schema.units import PERCENT


def _words(*patterns: str) -> str:
    return rf"(?<![^\W\d])(?:{'|'.join(patterns)})(?![^\W\d])"


_SIGMA = "\u03c3|sigmas?|sds?|std|stdev|stddev"
_ERRORS = rf"{_SIGMA}|u|unc|uncert\w*|err|errors?|accuracy|tolerance|precision|dev|deviations?|se|sem|rsd|cv"
_MANY = r"(?:1[.,]0*[1-9]\d*|[2-6](?:[.,]\d+)?)(?!\d)"
_LEVEL = r"(?<![\d.,])(?:0[.,])?(?:80|90|95|98|99)(?:[.,]\d+)?(?!\d)"
_SURELY_WIDER = (
    r"half ?(?:widths?|range|interval)|conf(?:idence)? ?(?:int\w*|limits?|bounds?|band)",
    "ci|[lu]cl|margin of error",
    r"moe|mpe|variance|(?:^|count |flow )var$|u ?exp\w*|% ?(?:of )?(?:fs[do]?|full ?scale|span|range|ur[lv])",
    rf"(?:u|hw) ?{_LEVEL}|(?<![\d.,/])(?:{_MANY}|two|three) ?[x\u00d7*]? ?(?:{_SIGMA}|s|se|standard)",
    rf"(?:{_SIGMA}) ?(?:[x\u00d7*^] ?{_MANY}|squared)|\u03c32",
)
_IS_WIDER = _words(*_SURELY_WIDER)
_WIDENS = _words(
    *_SURELY_WIDER,
    rf"k ?[=:]? ?{_MANY}|(?:{_ERRORS}|p)? ?{_LEVEL}|conf|confidence|coverage|expanded|margin|iqr|fwhm",
    "span|range|fs[do]?|f s|full ?scale|ur[lv]",
)
_AN_ERROR = _words(_ERRORS, "±", r"\+/")
_OF_OTHER_THINGS = _words(r"speed|time|cost|price|temp\w*|pressure|length|occupancy|density")
_BESIDE_A_SHARE = _words(
    rf"{_ERRORS}|standard|rel|relative|k|s|of|the|o|r|v|m|rd|rdg|mv|readings?|rate|flow|flowrate|count|volume",
    "value|measured|measurement|actual|indicated|vom|messwert",
)
_RELATIVE = _words("rel|relative|fraction|fractional|rsd|cv")
_COVERAGE_COLUMN = "k|coverage(factor|probability)?k?|conf(idence)?(level)?|cl"
_COVERAGE = rf"(k ?= ?)?{_MANY}|{_LEVEL} ?%?"


def _spelt_out(text: str) -> str:
    """`HalfWidth_pct` is `half width %`."""
    text = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text)).casefold()
    text = re.sub(r"(?:[\s_-]|\.(?!\d))+", " ", text)
    return re.sub("(?<![a-z])(?:pct|per ?cent(?:age)?)(?![a-z])", PERCENT, text).strip()


def is_one_sigma(label: str) -> bool:
    """Whether this header or unit of an error says nothing else, as `U95`, `k=2` and `% of span` do."""
    before, percent, after = (text := _spelt_out(label)).partition(PERCENT)
    if re.search(_WIDENS, text) or (percent and re.search(r"(?<![\d.,])(?!68)\d[\d.,]* ?$", before)):
        return False
    is_of_something = before or after.lstrip().startswith("of ")
    return not (is_of_something and re.search(r"[^\W\d]", re.sub(_BESIDE_A_SHARE, "", after)))


def is_relative(header: str) -> bool:
    return bool(re.search(_RELATIVE, _spelt_out(header)))


def may_be_error(header: str) -> bool:
    """Whether a column of this name may hold the errors of counts, in whatever way."""
    text = _spelt_out(header)
    return bool(re.search(f"{_AN_ERROR}|{_IS_WIDER}", text)) and not re.search(_OF_OTHER_THINGS, text)


def gives_coverage(plain_name: str, cells: list[str]) -> bool:
    """Whether a column beside the errors says that they are wider, as `k` does with 2."""
    if not re.fullmatch(_COVERAGE_COLUMN, plain_name):
        return False
    words = set(cells) - {"", "1", "1.0"}
    return bool(words) and all(re.fullmatch(_COVERAGE, word) for word in words)
