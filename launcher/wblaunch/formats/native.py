"""Reads the network file itself, in YAML or JSON."""

from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.model.document import parse_document
from wbagent.model.netfile import file_locator
from wblaunch.formats.found import Found, Part
from wblaunch.formats.options import ReadOptions


def read_native(text: str, path: Path, options: ReadOptions) -> Found:
    data = parse_document(text, path)
    if isinstance(data, str):
        cause = "a network file has a list under 'edges'; for an edge list, use "
        raise InputError(f"{path}: {cause}", Option("format", "csv"))
    return Found(str(path), {"": Part(data, file_locator(text, path))})
