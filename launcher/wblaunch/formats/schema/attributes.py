"""The attributes of edges and nodes. This one table says how every format finds and reads them."""

from collections.abc import Callable
from enum import Enum, IntEnum, auto
from functools import partial
from typing import NamedTuple

from wbagent.model.address import parse_address
from wbagent.model.cost_function import LEAST_SIGMA
from wbagent.model.edge import Edge, is_infinite, parse_upper_bound
from wbagent.model.network import Node
from wbfields import parse_name, parse_number, shown
from wblaunch.formats.schema.units import PERCENT


class Holds(Enum):
    """What an attribute's cells hold, and so which unit may follow."""

    TEXT = auto()
    NUMBER = auto()
    FLOW = auto()
    READING = auto()
    """A flow that may have a plus-or-minus, or a mark such as `Bad` in its place."""
    ERROR = auto()
    """A flow, or a percentage of the count."""
    MONEY = auto()

    @property
    def is_flow(self) -> bool:
        """Whether it is in the unit of the flows."""
        return self in (Holds.FLOW, Holds.READING, Holds.ERROR)


class Doubt(IntEnum):
    """What becomes of a column that was found by its name alone. One that an option names has none."""

    NONE = auto()
    """It can mean nothing else. A bad cell is an error."""
    IF_TEXT = auto()
    """It is left out if it is mostly text, since it then means something else. Otherwise it has none."""
    COSMETIC = auto()
    """It too is left out if it is mostly bad. It changes no flow, so a few bad cells count as blanks."""
    OFFERED = auto()
    """It is left out, and a note offers the option."""


class Attribute(NamedTuple):
    key: str
    """As in a network file."""
    holds: Holds
    parse: Callable[[str], str]
    """Gives a cell's value as a network file would write it. Raises `ValueError` for a bad one."""
    doubt: Doubt
    names: tuple[frozenset[str], ...]
    """Without case and punctuation. Later sets are tried only if no name of an earlier one is there."""
    meter_names: frozenset[str] = frozenset()
    """Only tables of measurements use these, so they are tried last, and only there."""
    is_unique: bool = False


def _number(text: str) -> str:
    parse_number(text)
    return text


def _limit(text: str) -> str:
    parse_upper_bound(text)
    return text


def _cost(text: str) -> str:
    if is_infinite(text):
        raise ValueError(f"expected a finite number, not {shown(text)}; an upper bound of 0 closes an edge")
    return _number(text)


def _count(text: str) -> str:
    try:
        return _number(text)
    except ValueError as error:
        raise ValueError(f"{error}; leave it blank if there is no reading") from None


def _sigma(text: str) -> str:
    if is_infinite(size := text.removesuffix(PERCENT)):
        return size
    if (sigma := parse_number(size)) < 0 or (size == text and 0 < sigma < LEAST_SIGMA):
        bar = "positive" if sigma < 0 else "at least 10^-9"
        raise ValueError(f"sigma must be {bar}, or 0 for an exact count, not {sigma}")
    return text


def _switch(text: str) -> str:
    if (word := text.lower()) not in (*YES, *NO, "on", "off"):
        raise ValueError(f"expected true or false, not {shown(text)}")
    return word.removesuffix(".0")


def _address(text: str) -> str:
    return str(parse_address(text))


def _names(stems: str, endings: str = "") -> frozenset[str]:
    return frozenset(stem + ending for stem in stems.split() for ending in ["", *endings.split()])


YES = ("1", "1.0", "true", "t", "yes", "y")
NO = ("0", "0.0", "false", "f", "no", "n")

_OF_NODES = "id name node nodeid nodeno vertex bus"
_OF_ENDS = f"{_OF_NODES} unit equipment junction location point station tank site intersection"
_OF_BOUNDS = "bound limit flow cap capacity"
_OF_TAGS = "id name no number tag"
_ERRORS = "sigma sd std stdev stddev error err uncertainty accuracy tolerance"
TAGS = _names("tag meter sensor detector counter", _OF_TAGS) | _names("siteid stationid")
"""A meter's own name outranks that of its stream or road."""

_FROM = (
    _names("from source src tail origin", _OF_NODES) | _names("initnode startnode nodefrom"),
    _names("u i start node1 anode nodea"),
    _names("from source upstream", _OF_ENDS),
    _names("endnodes1 vertex1 v1 bus0 fbus fnode startid startnodes startnodeid startnodename inletnode"),
)
_TO = (
    _names("to target dst dest destination head sink", _OF_NODES) | _names("termnode endnode nodeto"),
    _names("v j end node2 bnode nodeb"),
    _names("to target destination downstream", _OF_ENDS),
    _names("endnodes2 vertex2 v2 bus1 tbus tnode endid endnodes endnodeid endnodename outletnode"),
)
_LOWER = (_names("lower low min minimum", _OF_BOUNDS) | _names("lb flowmin"),)
_UPPER = (_names("upper high max maximum", _OF_BOUNDS) | _names("ub flowmax cap capacity"),)
_COUNT = (
    _names("observed measured", "count flow volume")
    | _names("count counts volume obsvolume obscount obsflow"),
)
_COUNT_OF_METERS = (
    _names("flow massflow volumeflow volumetricflow", "rate value measured")
    | _names("measured observed traffic", "value reading rate flowrate flow count volume")
    | _names("value reading meterreading measurement rate vehicles vehiclecount aadt adt")
)
_SIGMA = (_names("sigma sd std stdev stddev standarddeviation stderr"),)
_SIGMA_OF_METERS = (
    _names(_ERRORS, "abs absolute rel relative")
    | {
        start + word
        for start in _names("standard std absolute abs relative rel measurement meter count")
        for word in _ERRORS.split()
    }
    | _names("flowuncertainty flowerror unc rsd plusminus \u03c3")
)
_NAME = (_names("linkid edgeid arcid"), _names("name linkname edgename"))
_NAME_OF_METERS = TAGS | _names("stream pipe road street", _OF_TAGS) | _names("id link label")
_ID = (
    _names("id node nodeid nodeno vertex vertexid bus busid osmid"),
    _names("name nodename label"),
    _names("index unnamed0"),  # What pandas calls an index that has no name.
)
_OWNER = (_names("owner operator authority agency utility district region", "id name code"),)
_X = (_names("x xcoord"), _names("lon lng long longitude"))
_Y = (_names("y ycoord"), _names("lat latitude"))

_TABLE = (
    Attribute("from", Holds.TEXT, parse_name, Doubt.NONE, _FROM),
    Attribute("to", Holds.TEXT, parse_name, Doubt.NONE, _TO),
    Attribute("lower", Holds.FLOW, _number, Doubt.NONE, _LOWER),
    Attribute("upper", Holds.FLOW, _limit, Doubt.NONE, _UPPER),
    Attribute("initial", Holds.FLOW, _number, Doubt.NONE, (_names("initial initialflow initflow"),)),
    Attribute("cost", Holds.MONEY, _cost, Doubt.IF_TEXT, (_names("cost costs unitcost costperunit"),)),
    Attribute("count", Holds.READING, _count, Doubt.IF_TEXT, _COUNT, _COUNT_OF_METERS),
    Attribute("sigma", Holds.ERROR, _sigma, Doubt.IF_TEXT, _SIGMA, _SIGMA_OF_METERS),
    Attribute("name", Holds.TEXT, partial(parse_name, what="name"), Doubt.COSMETIC, _NAME, _NAME_OF_METERS),
    Attribute("id", Holds.TEXT, parse_name, Doubt.NONE, _ID),
    Attribute("supply", Holds.FLOW, _number, Doubt.NONE, (_names("supply demand"),)),
    Attribute("address", Holds.TEXT, _address, Doubt.COSMETIC, (_names("address hostport"),), is_unique=True),
    Attribute("open", Holds.TEXT, _switch, Doubt.IF_TEXT, (_names("open isopen"),)),
    Attribute("x", Holds.NUMBER, _number, Doubt.COSMETIC, _X),
    Attribute("y", Holds.NUMBER, _number, Doubt.COSMETIC, _Y),
    Attribute("owner", Holds.TEXT, partial(parse_name, what="owner"), Doubt.OFFERED, _OWNER),
    Attribute("value", Holds.NUMBER, _number, Doubt.OFFERED, (_names("value"),)),
    Attribute("stock", Holds.TEXT, partial(parse_name, what="stock"), Doubt.COSMETIC, (_names("stock"),)),
    Attribute("stock_sigma", Holds.NUMBER, _number, Doubt.NONE, (_names("stocksigma"),)),
    Attribute("stock_factor", Holds.NUMBER, _number, Doubt.NONE, (_names("stockfactor"),)),
)
ATTRIBUTES = {attribute.key: attribute for attribute in _TABLE}

ENDS = ("from", "to")
OF_TANKS = ("stock", "stock_sigma", "stock_factor")
"""These are read only beside a table of readings."""
OF_EDGES = tuple(key for key in Edge.file_keys() if key in ATTRIBUTES and key not in ENDS)
OF_NODES = tuple(key for key in Node.file_keys() if key in ATTRIBUTES and key != "id")
