"""Reads the JSON of a run folder so that all its text can be printed and drawn."""

import json
import re
from typing import Any

_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]|[\ud800-\udfff]")


def parse_json(data: bytes) -> Any:
    """Half a character becomes `?`. It is no fault: a message that names a path not in UTF-8 has one."""
    text = data.decode(json.detect_encoding(data), "surrogatepass")
    parsed = json.loads(text)
    if _SURROGATE.search(text):
        return json.loads(json.dumps(parsed, ensure_ascii=False).encode(errors="replace"))
    return parsed
