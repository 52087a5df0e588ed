"""Three kinds of error: the user's (`InputError`), a peer's (`PacketError`) and ours (an assertion).

A message that mentions an option keeps it as data, since the same option is `--round-ms` on the command line
and `round_ms` in Python. Each front end words it with its own `Spelling`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import NamedTuple, Self


class Option(NamedTuple):
    """An option in a message, named as its flag is but with underscores, and perhaps a value for it."""

    name: str
    value: object = None


Spelling = Callable[[Option], str]


def as_flag(option: Option) -> str:
    flag = "--" + option.name.replace("_", "-")
    value = f"{option.value:f}" if isinstance(option.value, Decimal) else option.value
    return flag if value is None else f"{flag} {value}"


class Message(str):
    """Text that remembers its options. As a plain string, it names them as flags."""

    parts: tuple[str | Option, ...]

    def __new__(cls, *parts: str | Option) -> Self:
        flat = tuple(each for part in parts for each in (part.parts if isinstance(part, Message) else [part]))
        message = super().__new__(cls, _join(flat, as_flag))
        message.parts = flat
        return message


def worded(text: str, spelling: Spelling) -> str:
    return _join(text.parts, spelling) if isinstance(text, Message) else text


def _join(parts: tuple[str | Option, ...], spelling: Spelling) -> str:
    return "".join(spelling(part) if isinstance(part, Option) else part for part in parts)


def listed(names: list[str] | tuple[str, ...], most: int = 8, separator: str = ", ") -> str:
    """Node ids or faults for a message, cut short if there are many."""
    rest = len(names) - most
    return separator.join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")


class InputError(Exception):
    """A file, option or setting cannot be used. The message names the place and the cause."""

    def __init__(self, *parts: str | Option) -> None:
        self.message = Message(
            *(part if isinstance(part, Message | Option) else _clipped(str(part)) for part in parts)
        )
        super().__init__(str(self.message))


class CodeError(InputError):
    """A user's rule or program has raised, or done what it may not. The run ends at once."""

    def __init__(self, message: str, trace: str = "") -> None:
        """`trace` is the traceback of the user's own code, if that raised."""
        super().__init__(message, *(["\n", Message(trace.rstrip())] if trace else []))


def _clipped(text: str) -> str:
    """A library's complaint can quote any amount of a file. The place and the cause are at the two ends."""
    return text if len(text) <= 1500 else f"{text[:1000]} ... {text[-400:]}"


@contextmanager
def errors_worded(spelling: Spelling) -> Iterator[None]:
    """For a front end whose options are not flags."""
    try:
        yield
    except InputError as error:
        error.args = (worded(error.message, spelling),)
        raise


class PacketError(Exception):
    """A datagram is not one to act on. It is counted under `kind` and otherwise ignored."""

    def __init__(self, kind: str, sender: str | None = None, complaint: str | None = None) -> None:
        super().__init__(kind)
        self.kind = kind
        self.sender = sender
        self.complaint = complaint
        """What to tell the user about the neighbour that the datagram claims to come from."""
