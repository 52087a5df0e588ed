"""Reads the network file itself, in YAML or JSON."""

from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.document import parse_document
from wbagent.model.netfile import file_locator
from wblaunch.formats.draft import build_with_default
from wblaunch.formats.options import Loaded, ReadOptions


def read_native(text: str, path: Path, options: ReadOptions) -> Loaded:
    data = parse_document(text, path)
    if isinstance(data, str):
        raise InputError(
            f"{path}: a network file has a list under 'edges'; for an edge list, use --format csv"
        )
    return Loaded(build_with_default(data, file_locator(text, path), options), [])
