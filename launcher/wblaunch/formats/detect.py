"""Tells a file's format from its text and its name, and recognises some that are not read."""

import re
from pathlib import Path

READ = (
    "these formats are read: network files in YAML or JSON, CSV, TSV, Excel, DIMACS, TNTP, GraphML, GML "
    "and node-link JSON, also in gzip"
)
TABLE_SUFFIXES = ("", ".csv", ".tsv", ".tab", ".txt", ".dat")

_SUFFIXES = {name: name for name in ("yaml", "json", "csv", "tsv", "dimacs", "tntp", "graphml", "gml")} | {
    "yml": "yaml",
    "min": "dimacs",
    "xml": "graphml",
}
_SIGNATURES = {
    "graphml": r"\A\s*<(\?xml|graphml|!--|!DOCTYPE graphml)",
    "json": r'\A\s*\{\s*"?\w+"?\s*:',
    "yaml": r"""^["']?edges["']? *:(?:\s|#.*+)*+[-\[&]""",
    "tntp": r"^<NUMBER OF \w+>",
    "dimacs": r"^p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]+[ \t]*$",
    "gml": r"\A(?:\s|#.*+|(?:Creator|Version)\b.*+)*+graph\s*\[",
}
_NODE_LINK_KEY = re.compile(r'"(?:source|multigraph)"\s*:')
_NETWORK_FILE_KEY = re.compile(r'"(?:from|algorithm)"\s*:')
_MARKUP = r"\A\s*(?=<)(?s:.*?)<"
_FOREIGN = {
    "a web page": r"\A\s*(<\?xml[^>]*>\s*)?<(?i:!doctype html|html)",
    "a Git LFS pointer to a file that was not fetched": r"\Aversion https://git-lfs",
    "GEXF": _MARKUP + r"gexf\b",
    "OpenStreetMap XML": _MARKUP + r"osm\b",
    "a SUMO network": _MARKUP + r"net\s",
    "a MATSim network": _MARKUP + r"network[\s>]",
    "KML": _MARKUP + r"kml\b",
    "Geography Markup Language": _MARKUP + r"\w+:FeatureCollection\b",
    "XML that is not GraphML": r"\A\s*(?=<[?!a-z])(?!(?s:.*?)graphml)",
    "GeoJSON": r'"type"\s*:\s*"Feature(Collection)?"',
    "Cytoscape JSON": r'\A\s*\{(?s:.*?)"elements"\s*:',
    "networkx's adjacency JSON": r'\A\s*\{(?s:.*?)"adjacency"\s*:',
    "a list of JSON records": r'\A\s*\[\s*[\[{]|\A\{".*\}\n\{"',
    "Graphviz DOT": r'^[ \t]*(strict\s+)?(di)?graph(\s+(\w+|"[^"\n]*"))?\s*\{',
    "a Mermaid diagram": r"^[ \t]*(graph|flowchart) (TD|TB|BT|LR|RL)\b",
    "a Pajek network": r"^\*(?i:vertices)\s+\d",
    "a Matrix Market matrix": r"\A%%MatrixMarket",
    "a LEMON graph": r"^@(nodes|arcs)\s*$",
    "a UCINET DL file": r"\A\s*(?i:dl[\s,]+n\s*=)",
    "an EPANET or SWMM model": r"^\[(JUNCTIONS|PIPES|CONDUITS)\]",
    "a Synchro UTDF file": r"\A\[Network\]",
    "a Visum network": r"\A\$VISION",
    "a MATPOWER case": r"^mpc\.\w+ *=",
    "a linear program": r"^(ROWS|(?i:subject to))\s*$",
}
_OPENING = 20_000


def format_by_suffix(path: Path) -> str | None:
    return _SUFFIXES.get(path.suffix.lower().removeprefix("."))


def unpacked_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def detect(text: str, path: Path) -> str:
    """Content comes first, since a file is easily saved under the wrong suffix."""
    for name, signature in _SIGNATURES.items():
        if (re.match if signature.startswith(r"\A") else re.search)(signature, text, re.MULTILINE):
            return name
    return format_by_suffix(unpacked_name(path)) or "csv"


def is_node_link(json_text: str) -> bool:
    """A network file has none of these keys, unless by mistake, and then it has its own too."""
    if not _NODE_LINK_KEY.search(json_text):
        return False
    return '"multigraph"' in json_text or not _NETWORK_FILE_KEY.search(json_text)


def foreign_kind(text: str) -> str | None:
    """What a file that could not be read looks like. Being asked only then, it never costs an answer."""
    opening = text[:_OPENING]
    return next((kind for kind, sign in _FOREIGN.items() if re.search(sign, opening, re.MULTILINE)), None)
