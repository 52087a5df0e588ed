"""Reads the network file itself, in YAML or JSON. It has no cells: the network model judges its values."""

from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.files.document import parse_document
from wbagent.files.netfile import build_network, file_locator
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.values.stated import Part, Stated


def read_native(text: str, path: Path, options: ReadOptions) -> Stated:
    data = parse_document(text, path)
    if isinstance(data, str):
        cause = "a network file has a list under 'edges'; for an edge list, use "
        raise InputError(f"{path}: {cause}", Option("format", "csv"))
    part = Part(data, file_locator(text, path))
    if not isinstance(data, dict) or "edges" not in data:
        build_network(data, part.locate)  # It is no network at all, which the model puts into words.
    return Stated(str(path), options, {"": part}, is_verbatim=True)
