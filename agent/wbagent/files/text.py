"""Turns a user's file into text. Every reader goes through here."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from wbagent.errors import InputError, Message, Option
from wbagent.model import limits
from wbfields import PRIVATE_KEY_MARK, shown, without_private_keys

UNDECODED = "\ufffd"

_ALREADY_READ: ContextVar[Mapping[Path, bytes]] = ContextVar("already_read")
_GZIP = b"\x1f\x8b"
_CHUNK_BYTES = 2**20
_SMALL_FILE_BYTES = 32 * 2**20
_NAME_THE_ENCODING = Message(
    "Save the file as UTF-8, or name its encoding: ",
    Option("encoding", "cp1252"),
    " reads Western Windows files",
)
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{1,80}?encoding\s*=\s*["']([\w.-]+)""")
_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive, or a workbook or another Office file",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook or another Office file",
    rb"\x1f\x8b": "gzip inside gzip",
    rb"BZh[1-9]1AY": "a file packed with bzip2",
    rb"\xfd7zXZ": "a file packed with xz",
    rb"\x28\xb5\x2f\xfd": "a file packed with zstd",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"(?s).{257}ustar[\0 ][0 ][0\0]": "a tar archive",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "rich text",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"PAR1\x15": "a Parquet table",
    rb"ARROW1\0": "an Arrow table",
    rb"SQLite format 3\0": "an SQLite database or a GeoPackage",
    rb"\0\0\x27\x0a": "a shapefile",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\x80[\x02-\x05]": "a Python pickle",
}
_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class NotTextError(InputError):
    """The file is of some binary kind, which the message names."""


class Spellings:
    """An accented letter can be stored as one character or as two. Within a file, the first way wins."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def unify(self, word: str) -> str:
        return word if word.isascii() else self._first.setdefault(unicodedata.normalize("NFC", word), word)


def read_bytes(path: Path, most: int = _SMALL_FILE_BYTES) -> bytes:
    """A file's bytes as they are. The default limit is for one that holds no network, such as a key."""
    try:
        with limits.careful_reading(path), path.open("rb") as file:
            data = None if os.fstat(file.fileno()).st_size > most else _at_most(file, most)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if data is None:
        raise InputError(f"{path}: the file is larger than the limit of {most // 2**20} MiB")
    return data


@contextmanager
def already_read(contents: Mapping[Path, bytes]) -> Iterator[None]:
    """Within it, `read_unpacked` gives these bytes for these paths, whatever the files hold by then."""
    token = _ALREADY_READ.set(contents)
    try:
        yield
    finally:
        _ALREADY_READ.reset(token)


def read_unpacked(path: Path) -> bytes:
    """A file's bytes, without the gzip that may be around them."""
    if (data := _ALREADY_READ.get({}).get(path)) is not None:
        return data
    data = read_bytes(path, limits.MAX_FILE_BYTES)
    if not data.startswith(_GZIP):
        return data
    try:
        with limits.careful_reading(path), gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            # Seeking keeps nothing, so a small file that unpacks to too much costs no memory.
            if file.seek(limits.MAX_FILE_BYTES + 1) > limits.MAX_FILE_BYTES:
                raise InputError(f"{path}: {limits.too_large('unpacked, the file')}")
            file.rewind()
            return file.read()
    except EOFError:
        raise InputError(f"{path}: the gzip data ends early; it may have been cut short") from None
    except (OSError, zlib.error) as error:
        raise InputError(f"{path}: the gzip data is damaged: {error}") from None


def pieces_if_large(path: Path, encoding: str | None = None) -> Iterator[str]:
    """The text of a file that could hold too many edges, piece by piece, to be counted in little memory.

    A piece ends with a line, or in a long line with a bracket. Whatever is wrong with the file ends them, and
    is for `read_text` to name. There are none of a pipe, which can be read only once.
    """
    data = _ALREADY_READ.get({}).get(path)
    with suppress(OSError, EOFError, zlib.error, LookupError, ValueError), ExitStack() as stack:
        if data is None and not path.is_file():
            return
        file: Any = (
            stack.enter_context(path.open("rb")) if data is None else io.BufferedReader(io.BytesIO(data))
        )
        if file.peek().startswith(_GZIP):
            file = gzip.GzipFile(fileobj=file)
        elif (path.stat().st_size if data is None else len(data)) <= len("a,b") * limits.MAX_EDGES:
            return
        text = io.TextIOWrapper(file, evident_encoding(file.peek(400)) or encoding or "utf-8", "replace")
        rest = text.read(1).lstrip("\ufeff")
        while file.tell() <= limits.MAX_FILE_BYTES and (more := text.read(_CHUNK_BYTES)):
            end = more.rfind("\n") + 1 or max(map(more.rfind, ">]}")) + 1 or len(more)
            yield rest + more[:end]
            rest = more[end:]
        yield rest


def read_text(path: Path, encoding: str | None = None) -> str:
    return as_text(read_unpacked(path), path, encoding)


def as_text(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The file's text, with plain newlines, and only the mark of any private key that was pasted into it.

    A code page cannot be told from its bytes, so none is guessed. If neither the caller nor the file
    names one, each byte that is not UTF-8 becomes `UNDECODED`. That does no harm in a comment or an unused
    column; a reader passes the values that it does use to `require_decoded`.
    """
    for signature, kind in _NOT_TEXT.items():
        if re.match(signature, data):
            raise NotTextError(f"{path}: this looks like {kind}")
    encoding = evident_encoding(data) or encoding or _declared_encoding(data)
    with limits.careful_reading(path):
        text = _decode(data, encoding, path) if encoding else data.decode(errors="replace")
        if "\0" in text:
            raise NotTextError(f"{path}: this looks like binary data, not text: it holds a zero byte")
        if PRIVATE_KEY_MARK in text:
            text = without_private_keys(text)
        return _plain_newlines(text.lstrip("\ufeff").rstrip("\x1a"))


def require_decoded(value: str, place: str) -> None:
    """Refuses a value whose meaning depends on a code page that nobody named."""
    if UNDECODED in value:
        raise InputError(f"{place}: {shown(value)} holds a byte that is not UTF-8. ", _NAME_THE_ENCODING)


def _at_most(file: io.BufferedReader, most: int) -> bytes | None:
    """A pipe does not say how much will come."""
    chunks, size = [], 0
    while chunk := file.read(_CHUNK_BYTES):
        chunks.append(chunk)
        if (size := size + len(chunk)) > most:
            return None
    return b"".join(chunks)


def _decode(data: bytes, encoding: str, path: Path) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = _plain_newlines(data[: error.start].decode(encoding, "ignore")).count("\n") + 1
        cause = f"byte 0x{data[error.start]:02x} is not valid {encoding}"
        raise InputError(f"{path}, line {line}: {cause}. ", _NAME_THE_ENCODING) from None
    except (LookupError, ValueError):
        raise InputError(f"{path}: {shown(encoding)} is not a known text encoding") from None


def _plain_newlines(text: str) -> str:
    # CR CR LF is what a Windows program writes when it sends CR LF through a text stream.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _declared_encoding(data: bytes) -> str | None:
    declaration = _XML_DECLARATION.match(data)
    name = declaration[1].decode() if declaration else None
    # A declaration that can be read byte by byte is not in UTF-16, whatever it says.
    return None if name is None or name.lower().startswith("utf") else name


def evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero half of each ASCII character.
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
