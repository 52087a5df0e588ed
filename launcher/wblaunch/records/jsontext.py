"""Reads the JSON of a run folder: as text that can be printed and drawn, or with the place of its fault."""

import json
import re
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from wbagent.errors import InputError
from wbagent.files.netfile import dotted
from wbagent.migrations import versions
from wbagent.store.exact_json import as_json, from_json
from wbagent.store.result import Record

_Stored = TypeVar("_Stored", bound=Record)
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]|[\ud800-\udfff]")


def parse_json(data: bytes) -> Any:
    """Half a character becomes `?`. It is no fault: a message that names a path not in UTF-8 has one."""
    text = data.decode(json.detect_encoding(data), "surrogatepass")
    parsed = from_json(text)
    if _SURROGATE.search(text):
        return from_json(as_json(parsed, ensure_ascii=False).encode(errors="replace").decode())
    return parsed


def parse_record(data: bytes, kind: type[_Stored], newest: int, path: Path) -> _Stored:
    """A file that holds one record, in any version up to `newest`."""
    try:
        stored = parse_json(data)
        if isinstance(stored, dict):
            versions.require_known(stored.get("version", 1), newest, str(path))
        return kind.model_validate(stored)
    except ValidationError as failure:
        raise InputError(f"{path}: {first_fault(failure)}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None


def first_fault(failure: ValidationError) -> str:
    error = failure.errors()[0]
    return f"{dotted(error['loc'])}: {error['msg'].lower()}"
