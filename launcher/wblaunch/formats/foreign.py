"""Recognises some formats that are not read, so that a refusal can say what a file looks like."""

import re

OPENING = 20_000
"""The characters that are looked at."""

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


def kind_of(opening: str) -> str | None:
    """What a file that could not be read looks like. Being asked only then, it never costs an answer."""
    return next((kind for kind, sign in _FOREIGN.items() if re.search(sign, opening, re.MULTILINE)), None)
