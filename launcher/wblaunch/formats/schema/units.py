"""Units of measure in headers and cells. They are compared, and never converted."""

import re
import unicodedata
from functools import lru_cache

from wbagent.errors import InputError
from wbfields import shown

PERCENT = "%"
CURRENCIES = ("$", "€", "£", "¥")


def _synonyms(groups: str) -> dict[str, str]:
    return {word: group.split()[0] for group in groups.split(",") for word in group.split()}


_TIMES = _synonyms(
    "s sec second, min minute, h hr hrs hour, d day, wk week, mo month, y yr a year annum, 15min, 5min"
)
_SIZES = ("k", "m", "g", "t", "ki", "mi", "gi", "ti")
_QUANTITIES = _synonyms(
    "g gram grams, mg, kg kgs kilogram kilograms, t te tonne tonnes, ton tons, kt, mt, lb lbs, klb, "
    "l litre litres liter liters, ml, kl, hl, m3 cum, nm3, sm3, ft3 cf, scf, mscf, mmscf, "
    "gal gallon gallons, bbl barrel barrels, kbbl, mol, kmol, lbmol, "
    "w, kw, mw, gw, tw, wh, kwh, mwh, gwh, twh, j, kj, mj, gj, tj, pj, btu, mmbtu, kva, mva, kvar, mvar, "
    "veh vehs vehicle vehicles, pcu, pax, bit bits, byte bytes, "
    + ", ".join(f"{size}{word} {size}{word}s" for size in _SIZES for word in ("bit", "byte"))
)
_RATES = _synonyms(
    "veh/h vph, veh/d vpd, t/h tph, t/d tpd, t/y tpa tpy, kg/h kgh, gal/min gpm, gal/h gph, gal/d gpd, "
    "mgd, l/s lps, l/min lpm, l/h lph, m3/h m3h cmh, ft3/s cfs, ft3/min cfm, scf/min scfm, scf/h scfh, "
    "mmscf/d mmscfd, bbl/d bpd"
)
_DATA = rf"(?i:({'|'.join(_SIZES)})|(?=bps|b/))([bB])((?i:ps))?(?![a-zA-Z])"
"""A small b is a bit, and a capital one a byte."""
_CASED = r"(m(g|[lL]|mol|m3|W[hH]?|J|VA?|A|Pa)|pJ|Mt)(?![a-zA-Z])"
_NO_UNITS = (
    "abs|absolute|raw|net|gross|total|mean|avg|average|measured|observed|actual|estimated|est|optional"
    "|sd|std|stdev|sigma|rel|relative|am|pm|peak|daily|hourly|in|out|units?|same"
)
_BRACKETS = r"(?<=.)(?:\(([^()]*)\)|\[([^\[\]]*)\])\s*$"
_PERCENT = r"(?i)%|(?<![a-z])(?:in[ _])?(?:pct|per[ _]?cent(?:age)?)(?![a-z])"


@lru_cache(maxsize=1024)
def _standard(unit: str) -> str:
    """One spelling for `kg/h`, `Kg per hour` and `kg h-1`. It loses the case of a prefix."""
    text = unicodedata.normalize("NFKC", unit).replace("\u2212", "-").replace("^", "").strip()
    if data := re.match(_DATA, text):
        word = "bit" if data[2] == "b" else "byte"
        text = f"{data[1] or ''}{word}{'/s' if data[3] else ''}{text[data.end() :]}"
    text = text.casefold()
    text = re.sub(r"[ .·*]([a-z]+)-1$", r"/\1", text)
    quantity, *times = re.sub(r"[ .±]", "", re.sub("[ _]per[ _]|_", "/", text)).split("/")
    quantity = _QUANTITIES.get(quantity) or _RATES.get(quantity, quantity)
    return "/".join([quantity, *(_TIMES.get(time, time) for time in times)])


def is_unit(text: str) -> bool:
    """Whether this is surely a unit: a well-known one, or any word per some time."""
    quantity, *times = _standard(text).split("/")
    if times:
        return bool(re.fullmatch("[a-z]+3?", quantity)) and times[0] in _TIMES and quantity != "n"  # n/a
    return quantity in _QUANTITIES or quantity in _RATES


@lru_cache(maxsize=1024)
def split_header(name: str) -> tuple[str, str]:
    """A column's name and its unit, from `Flow (kg/h)`, `Flow in kg/h`, `flow_kg_h` or `% error`."""
    if brackets := re.search(_BRACKETS, name):
        parts = re.split("[,;] ", brackets[1] or brackets[2] or "")
        stem, unit = name[: brackets.start()], next(filter(_may_be_unit, map(str.strip, parts)), "")
    else:
        gaps = re.finditer(r"[ ,_/]+(?:in[ _])?", name[:100])
        gap = next((gap for gap in gaps if gap.start() and is_unit(name[gap.end() :])), None)
        stem, unit = (name[: gap.start()], name[gap.end() :]) if gap else (name, "")
    return (re.sub(_PERCENT, "", stem), PERCENT) if re.search(_PERCENT, name) else (stem, unit)


def _may_be_unit(text: str) -> bool:
    """Brackets also hold remarks, such as a year. A single word that we do not know is taken for a unit."""
    if text.isalpha() and len(text) > 1:
        return not re.fullmatch(_NO_UNITS, text.casefold())
    return bool(re.search("(?i)[a-z]3?/[a-z0-9]|000(?![0-9])", text)) or any(
        map(is_unit, [text, *text.split()])
    )


def are_same(first: str, second: str) -> bool:
    return unit_key(first) == unit_key(second)


def unit_key(unit: str) -> str:
    """The same for all spellings of one unit. Owners compare its digest, so it must not change."""
    return _standard(unit) + " cased" * _has_cased_prefix(unit)


@lru_cache(maxsize=1024)
def _has_cased_prefix(unit: str) -> bool:
    """Whether the case of its prefix sets it apart: `mW` from `MW` and `mw`, and `Mt` from `mt` and `MT`."""
    return bool(re.match(_CASED, unicodedata.normalize("NFKC", unit).replace("^", "").strip()))


class UnitCheck:
    """Refuses the first unit that differs from an earlier one. Each interval may have its own."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[str, str]] = {}

    @property
    def first(self) -> tuple[str, str] | None:
        """A unit that was found, and its place."""
        return next(iter(self._first.values()), None)

    def is_new(self, unit: str, interval: str = "") -> bool:
        """Whether `add` would have anything to do, so that a caller need not spell out every place."""
        first = self._first.get("") or self._first.get(interval)
        return bool(unit) and not unit.startswith(PERCENT) and not (first and are_same(first[0], unit))

    def add(self, unit: str, place: str, interval: str = "") -> None:
        """A unit that is in no interval holds for them all."""
        if not self.is_new(unit, interval):
            return
        rivals = [self._first.get(""), self._first.get(interval)] if interval else self._first.values()
        for earlier, earlier_place in filter(None, rivals):
            if not are_same(earlier, unit):
                raise InputError(
                    f"{place}: the unit is {shown(unit)}, but it is {shown(earlier)} in {earlier_place}; "
                    "units are not converted, so write all in one"
                )
        self._first[interval] = unit, place
