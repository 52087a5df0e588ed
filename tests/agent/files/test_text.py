import codecs
import gzip

import pytest

from wbagent import InputError
from wbagent.files.text import UNDECODED, Spellings, read_text, require_decoded
from wbagent.model import limits

SAMPLE = "from,to\nZürich,Bern\n"


@pytest.fixture
def read(tmp_path):
    def read(data, encoding=None):
        (tmp_path / "net").write_bytes(data)
        return read_text(tmp_path / "net", encoding)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_option(read, encoding):
    assert read(SAMPLE.encode(encoding)) == SAMPLE


@pytest.mark.parametrize("newline", ["\r\n", "\r", "\r\r\n"])
def test_newlines_become_plain(read, newline):
    assert read(SAMPLE.replace("\n", newline).encode() + b"\x1a") == SAMPLE


def test_a_byte_order_mark_outranks_the_option(read):
    assert read(codecs.BOM_UTF8 + SAMPLE.encode(), "cp1252") == SAMPLE


def test_a_code_page_is_named_not_guessed(read):
    data = SAMPLE.encode("cp1252")
    assert read(data, "cp1252") == SAMPLE
    assert read(data) == SAMPLE.replace("ü", UNDECODED)
    with pytest.raises(InputError, match=r"line 2: 'Z.rich' .* --encoding cp1252"):
        require_decoded(f"Z{UNDECODED}rich", "line 2")


def test_a_named_encoding_is_strict(read):
    with pytest.raises(InputError, match="line 2: byte 0xfc is not valid utf-8"):
        read(SAMPLE.encode("cp1252"), "utf-8")


@pytest.mark.parametrize(("declared", "actual"), [("ISO-8859-1", "latin-1"), ("utf-16", "utf-8")])
def test_xml_declares_its_encoding(read, declared, actual):
    xml = f'<?xml version="1.0" encoding="{declared}"?><a>ü</a>'
    assert read(xml.encode(actual)) == xml


@pytest.mark.parametrize("encoding", ["klingon", "base64", "undefined"])
def test_unknown_encodings(read, encoding):
    with pytest.raises(InputError, match="not a known text encoding"):
        read(b"a", encoding)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04\x14\x00", "a zip archive"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel workbook"),
        (gzip.compress(b"%PDF-1.4", mtime=0), "a PDF document"),
        (b"\x89PNG\r\n\x1a\n\x00 and more", "a picture"),
        (b"some\x00 bytes and more", "not text"),
    ],
)
def test_binary_files_are_named(read, data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


def test_missing_and_oversized_files(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="cannot read it"):
        read_text(tmp_path / "absent")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 4)
    with pytest.raises(InputError, match="larger than the limit"):
        read(b"12345")


def test_the_first_spelling_of_an_accent_wins():
    spellings = Spellings()
    assert [spellings.unify(word) for word in ("e\u0301", "\u00e9", "e")] == ["e\u0301", "e\u0301", "e"]
