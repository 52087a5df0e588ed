"""Tells which format a file is in, and hands it to that format's reader."""

from pathlib import Path

from wbagent.errors import InputError
from wbagent.netfile import load_network
from wblaunch.formats.options import Loaded, ReadOptions

_DEFAULTS = ReadOptions()


def read_network(path: Path, options: ReadOptions = _DEFAULTS) -> Loaded:
    return Loaded(load_network(path, encoding=options.encoding), [])


def from_graph(graph: object, options: ReadOptions = _DEFAULTS) -> Loaded:
    raise InputError("graphs cannot be read yet")
