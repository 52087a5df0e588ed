"""Reads the network file itself, in YAML or JSON."""

from pathlib import Path

from wbagent.document import line_of, parse_document
from wbagent.errors import InputError
from wbagent.netfile import FieldPath, dotted
from wblaunch.formats.draft import build_with_default
from wblaunch.formats.options import Loaded, ReadOptions


def read_native(text: str, path: Path, options: ReadOptions) -> Loaded:
    data = parse_document(text, path)
    if isinstance(data, str):
        raise InputError(
            f"{path}: a network file has a list under 'edges'; for an edge list, use --format csv"
        )

    def locate(field: FieldPath) -> str:
        line = line_of(text, field)
        return f"{path}{f', line {line}' if line else ''}{f' ({dotted(field)})' if field else ''}"

    return Loaded(build_with_default(data, locate, options), [])
