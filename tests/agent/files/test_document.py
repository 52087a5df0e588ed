from pathlib import Path

import pytest

from wbagent import InputError
from wbagent.files.document import line_of, parse_document

YAML, JSON = Path("net.yaml"), Path("net.json")


def test_scalars_stay_as_typed():
    assert parse_document("a: [no, 007, 1.5e+006]", YAML) == {"a": ["no", "007", "1.5e+006"]}
    assert parse_document('{"a": [0.10, Infinity]}', JSON) == {"a": ["0.10", "Infinity"]}


def test_aliases_and_merges():
    assert parse_document("a: &x {b: 1, c: 2}\nd: {<<: *x, c: 3}", YAML)["d"] == {"b": "1", "c": "3"}


@pytest.mark.parametrize("path", [YAML, JSON])
def test_content_outranks_the_suffix(path):
    assert parse_document("# a network\na: 1", path) == {"a": "1"}
    assert parse_document('{\n\t"a": "\\ud83d\\ude00"}', path) == {"a": "\U0001f600"}


def test_undecoded_bytes_do_no_harm_in_comments():
    assert parse_document("a: 1  # caf\ufffd", YAML) == {"a": "1"}


@pytest.mark.parametrize("text", ["a: \u00e9\nb: e\u0301", '{"a": "\u00e9", "b": "e\u0301"}'])
def test_both_spellings_of_an_accent_are_one_name(text):
    assert parse_document(text, YAML) == {"a": "\u00e9", "b": "\u00e9"}


@pytest.mark.parametrize(
    ("text", "path", "message"),
    [
        (" \n", JSON, "the file is empty"),
        ("# nothing", YAML, "the file is empty"),
        ("a: 1\nb: caf\ufffd", YAML, "line 2: 'caf.' holds a byte that is not UTF-8"),
        ('{"a": 1,\n"b": "caf\ufffd"}', JSON, "line 2: 'caf.' holds a byte that is not UTF-8"),
        ("a: 1\na: 2", YAML, "line 2: the key 'a' is repeated"),
        ('{"a": 1,\n"a": 2}', JSON, "line 2: the key 'a' is repeated"),
        ("a: 1\n---\nb: 2", YAML, "second YAML document"),
        ("a:\n\tb: 1", YAML, "line 2: .*spaces, not tabs"),
        ("a:\u00a01\nb: 2", YAML, "line 1 has a no-break space"),
        ("```yaml\na: 1\n```", YAML, "remove the ``` lines"),
        ("a: !!python/name:os.sep x", YAML, "tag"),
        ("a: &x [*x]", YAML, "no finished value"),
        ("a: " + "[" * 40 + "]" * 40, YAML, "nested"),
        ("[" * 5000 + "]" * 5000, JSON, "nested"),
        ('{"a": [1,]}', JSON, "a comma follows the last item"),
        ('// mine\n{"a": 1}', JSON, "JSON has no comments"),
        ('{"a": 1,5}', JSON, "decimals with a point"),
        ('{"a": [1', JSON, "the end of the file"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_faults_name_their_cause(text, path, message):
    with pytest.raises(InputError, match=message):
        parse_document(text, path)


def test_aliases_cannot_expand_without_bound():
    levels = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]" for n in range(8)]
    with pytest.raises(InputError, match="aliases expand"):
        parse_document("\n".join(["a0: &a0 x", *levels]), YAML)


def test_line_of_finds_a_value_or_its_parent():
    text = "edges:\n  - from: a\n    to: b\n"
    assert line_of(text, ("edges", 0, "to")) == 3
    assert line_of(text, ("edges", 0, "upper")) == 2
