"""Turns a user's file into text. Every reader goes through here."""

import codecs
import re
import unicodedata
from pathlib import Path

from wbagent.errors import InputError
from wbnetem.fields import shown

MAX_FILE_BYTES = 32 * 2**20
UNDECODED = "\ufffd"

_NAME_THE_ENCODING = (
    "Save the file as UTF-8, or name its encoding: --encoding cp1252 reads Western Windows files"
)
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{1,80}?encoding\s*=\s*["']([\w.-]+)""")
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; export the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook or another Office file; export the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"BZh91AY": "compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"%PDF-": "a PDF document, not a text file",
    b"{\\rtf": "rich text; save it as plain text",
}
_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Spellings:
    """An accented letter can be stored as one character or as two. Within a file, the first way wins."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def unify(self, word: str) -> str:
        return word if word.isascii() else self._first.setdefault(unicodedata.normalize("NFC", word), word)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return data


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text, with plain newlines.

    A code page cannot be told from its bytes, so none is guessed. If neither the caller nor the file
    names one, each byte that is not UTF-8 becomes `UNDECODED`. That does no harm in a comment or an unused
    column; a reader passes the values that it does use to `require_decoded`.
    """
    data = read_bytes(path)
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"{path}: the file is {kind}")
    encoding = _evident_encoding(data) or encoding or _declared_encoding(data)
    text = _decode(data, encoding, path) if encoding else data.decode(errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: the file is not text: it holds a zero byte")
    return _plain_newlines(text.lstrip("\ufeff").rstrip("\x1a"))


def require_decoded(value: str, place: str) -> None:
    """Refuses a value whose meaning depends on a code page that nobody named."""
    if UNDECODED in value:
        raise InputError(f"{place}: {shown(value)} holds a byte that is not UTF-8. {_NAME_THE_ENCODING}")


def _decode(data: bytes, encoding: str, path: Path) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = _plain_newlines(data[: error.start].decode(encoding, "ignore")).count("\n") + 1
        cause = f"byte 0x{data[error.start]:02x} is not valid {encoding}"
        raise InputError(f"{path}, line {line}: {cause}. {_NAME_THE_ENCODING}") from None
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


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero half of each ASCII character.
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
