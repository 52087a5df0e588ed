"""Measures the zip archive of a workbook, without holding what it unpacks to."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from zipfile import ZipFile

from wbagent.errors import InputError
from wbagent.model import limits

_ROW_END = re.compile(rb"</(?:\w++:)?(?:table-)?row>")
_REPEATED_ROW = re.compile(
    rb"""(?s)rows-repeated\s*=\s*["'](\d{1,20})(?:(?!table-row|rows-repeated).)*?office:value"""
)
_PIECE_BYTES = 2**20


def checked_size(data: bytes, path: Path) -> int:
    """Of all its parts, unpacked."""
    with ZipFile(io.BytesIO(data)) as archive:
        for part in archive.infolist():
            if part.filename == "content.xml" or "worksheets/" in part.filename:
                with archive.open(part) as file:
                    limits.refuse_too_many(_count_rows(file), str(path))
        size = sum(part.file_size for part in archive.infolist())
    if size > limits.MAX_FILE_BYTES:
        raise InputError(f"{path}: {limits.too_large('unpacked, the workbook')}")
    return size


def _count_rows(file: IO[bytes]) -> Iterator[int]:
    yield -1  # The header.
    rest = b""
    while file.tell() <= limits.MAX_FILE_BYTES and (piece := file.read(_PIECE_BYTES)):
        whole, _, rest = (rest[-100:] + piece).rpartition(b">")
        yield len(_ROW_END.findall(whole + b">")) + sum(int(n) - 1 for n in _REPEATED_ROW.findall(whole))
