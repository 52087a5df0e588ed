"""Damages real files and packets. A few changes to a sound input reach further into a parser than noise."""

import json
import math
import re

WHOLE = [0, 1, -1, 2, 3, 7, 100, 4095, 4096, 10**6, -(10**6)] + [
    sign * (size + off)
    for size in (2**31, 2**62, 2**63, 2**64, 10**30, 2**127, 2**200, 2**639)
    for off in (-1, 0)
    for sign in (1, -1)
]
VALUES = [None, True, False, 0.5, -1e308, 1e-320, math.inf, math.nan, 10**400, "", [], {}, [[]], [None]]
WORDS = [
    *("", "a", "b", "0", "-1", "1/0", "1e999999999", "1e-999999999", "nan", "inf", "9" * 5000, "x" * 300),
    *("²", "٣", "é", "\0", "\n", "\ud800", "../a", "{a}", "$^$", "0.1", "1e30", "1e-30", "-0", "1_0", "0x1"),
    *("search", "cuts", "relax", "prove", "squares", "absolute", "balanced", "infeasible", "undecided"),
    *("start", "flows", "stage", "verdict", "end", "warning", "gradient", "desired-flow", "check"),
]
MARKS = [
    *"\"',;:|#&*!%<>[]{}()=-.\\ \t\r\n\ufeff\u2028\x85\x1f",
    *(
        "&a ",
        "*a",
        "<<: ",
        "!!binary ",
        "!!set ",
        "? ",
        "---\n",
        "&#0;",
        "&#99999999999;",
        "&e;",
        "<![CDATA[",
    ),
    *(
        "\\ud800",
        "\\U99999999",
        "null",
        "true",
        "[]",
        "{}",
        "[" * 3000,
        "{a: " * 3000,
        "a [ " * 3000,
        "<a>" * 3000,
    ),
    *(
        "1,234",
        "1.234,5",
        "2001-02-30",
        "1:30",
        "-inf",
        ".e1",
        "from",
        "to",
        "count",
        "sigma",
        "cost",
        "open",
        "id",
    ),
]
_TOKEN = re.compile(rb"[\w.+-]+|.", re.DOTALL)


def damaged_bytes(dice, data):
    if dice.randrange(40) == 0:
        return _stutter(dice, data)
    for _ in range(dice.choice([1, 1, 1, 2, 2, 4])):
        data = dice.choice([_reword] * 5 + [_punctuate, _punctuate, _move_line, _corrupt])(dice, data or b"a")
    return data


def _piece(dice, pieces):
    return str(dice.choice(pieces)).encode(errors="surrogatepass")


def _reword(dice, data):
    """One word or number becomes another, here or wherever it stands."""
    tokens = _TOKEN.findall(data)
    words = [at for at, token in enumerate(tokens) if token[-1:].isalnum()] or [0]
    at = dice.choice(dice.choice([words, [at for at in words if tokens[at][-1:].isdigit()] or words]))
    pieces = dice.choice([WHOLE, WORDS, WORDS[:25], MARKS, None])
    new = _piece(dice, pieces) if pieces else tokens[dice.choice(words)]
    if dice.randrange(4) == 0 and len(new) < 400:
        return b"".join(new if token == tokens[at] else token for token in tokens)
    return b"".join([*tokens[:at], new, *tokens[at + 1 :]])


def _punctuate(dice, data):
    at = dice.randrange(len(data) + 1)
    return data[:at] + _piece(dice, MARKS) + data[at + dice.randrange(3) :]


def _stutter(dice, data):
    """A few bytes many times over, to show up whatever takes quadratic time."""
    at = dice.randrange(len(data))
    piece = data[at : at + dice.choice([1, 1, 2, 5, 12])].partition(b"\n")[0] or b"\n"
    return data[:at] + piece * (60_000 // len(piece)) + dice.choice([data[at:], b"", b"!" + data[at:]])


def _move_line(dice, data):
    lines = data.splitlines(keepends=True)
    line = lines.pop(dice.randrange(len(lines)))
    for _ in range(dice.randrange(3)):
        lines.insert(dice.randrange(len(lines) + 1), line)
    return b"".join(lines)


def _corrupt(dice, data):
    at = dice.randrange(len(data))
    return data[:at] + dice.choice([b"", bytes([dice.randrange(256)]) + data[at + 1 :], data[at + 9 :]])


def places(tree, path=()):
    """The path to each value in nested lists and dicts, and that value."""
    yield path, tree
    if isinstance(tree, list | dict):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from places(branch, (*path, key))


def replaced(tree, path, value):
    """A copy with another value at that path, if it has the path."""
    if not path:
        return value
    if isinstance(tree, dict):
        return {key: replaced(old, path[1:], value) if key == path[0] else old for key, old in tree.items()}
    if isinstance(tree, list):
        return [replaced(old, path[1:], value) if at == path[0] else old for at, old in enumerate(tree)]
    return tree


def changed(tree, changes):
    for path, value in changes:
        tree = replaced(tree, path, value)
    return tree


def change(dice, tree, kin=()):
    """A path and a new value for it. Most keep the type, or are what `kin` have there, to pass the parser."""
    found = dict(places(tree))
    [path] = dice.choices(list(found), [1 + len(path) ** 2 for path in found])  # the envelope is soon tested
    old = found[path]
    theirs = dict(places(dice.choice(kin))) if kin else {}
    if dice.randrange(8) == 0:
        return path, dice.choice(dice.choice([VALUES, WHOLE, WORDS]))
    if path in theirs and theirs[path] != old and (old is None or dice.randrange(3) == 0):
        return path, theirs[path]
    match old:
        case bool():
            return path, not old
        case int() | float():
            return path, dice.choice(dice.choice([WHOLE, WHOLE, [old + 1, old - 1, -old, 2 * old]]))
        case str():
            return path, dice.choice(WORDS)
        case list() if dice.randrange(2):
            numbers = [dice.choice(WHOLE), dice.choice(WHOLE)]
            return path, [dice.choice([each, *numbers]) if type(each) is int else each for each in old]
        case list():
            return path, dice.choice([None, [], old[1:], old[:-1], old + old[-1:], old[::-1]])
        case dict() if old:
            key = dice.choice(list(old))
            rest = {each: value for each, value in old.items() if each != key}
            return path, dice.choice([rest, rest | {dice.choice(WORDS): old[key]}])
    return path, dice.choice(WHOLE)


def scrambling(dice, tree):
    """Changes that make many numbers absurd at once, at any depth but the first, and that keep all types."""
    share, numbers = (
        dice.choice([0.15, 0.4]),
        dice.choice([WHOLE, *[[each for each in WHOLE if each > 0]] * 3]),
    )
    deep = [path for path, value in places(tree) if type(value) is int and len(path) > 1]
    return [(path, dice.choice(numbers)) for path in deep if dice.random() < share]


def damaged_tree(dice, tree):
    if dice.randrange(5) == 0:
        return changed(tree, scrambling(dice, tree))
    for _ in range(dice.choice([1, 1, 2, 3])):
        tree = replaced(tree, *change(dice, tree))
    return tree


def damaged_json(dice, data):
    """One line of it, which mostly stays JSON."""
    if dice.randrange(5) == 0:
        return damaged_bytes(dice, data)
    lines = data.splitlines(keepends=True)
    at = dice.choice([dice.randrange(len(lines)), -1])
    lines[at] = json.dumps(damaged_tree(dice, json.loads(lines[at]))).encode() + b"\n"
    return b"".join(lines)
