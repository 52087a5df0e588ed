"""The copy of a user's rule that goes with a deployment."""

import io
import tokenize
from pathlib import Path
from typing import NamedTuple

from wbagent.model.algorithms import RuleName, require_rule
from wbagent.model.network import Network

RULE_FOLDER = "rule"


class RuleCopy(NamedTuple):
    """Paths are relative to the place that holds `RULE_FOLDER`."""

    files: dict[Path, str]
    argument: str
    """What `--algorithm` says of it."""


def copy_of_rule(network: Network) -> RuleCopy | None:
    """None for a built-in algorithm. Only a rule that a command line has named can be copied."""
    require_rule(network.algorithm)
    if not isinstance(network.algorithm, RuleName):
        return None
    source = network.algorithm.source
    assert source is not None
    files = {RULE_FOLDER / place: _as_text(content) for place, content in source.files.items()}
    return RuleCopy(files, f"{RULE_FOLDER}/{source.argument}")


def _as_text(content: bytes) -> str:
    """It will be written as UTF-8. Python heeds a declared encoding only in the first two lines."""
    encoding, _ = tokenize.detect_encoding(io.BytesIO(content).readline)
    return ("" if encoding.startswith("utf-8") else "\n\n") + content.decode(encoding)
