"""A user's rule or program as we hold it: its name, its source, and the words for what it does wrong."""

import inspect
import operator
import traceback
from pathlib import Path
from types import FrameType
from typing import Any, ClassVar, NamedTuple, Self

from wbagent.program import Program
from wbagent.rule import Rule
from wbfields import shown

_MOST_NAME_BYTES = 50
"""The name goes in every handshake."""
_LONGEST_QUOTE = 80
_HINTS = {
    Program: "; it is a program, so run it as an experiment",
    Rule: "; it is a rule, so give it as the algorithm of a run",
}


class Source(NamedTuple):
    """The code of a class that was named by its file or module, as it was loaded."""

    files: dict[Path, bytes]
    """By their places in a copy."""
    argument: str
    """What the option says of a copy, relative to its folder."""


class CodeName(str):
    """The name of a user's class, which carries the class. Written to a file, it is only the name."""

    base: ClassVar[type]
    noun: ClassVar[str]
    code: type[Any]
    source: Source | None

    def __new__(cls, code: type, source: Source | None = None) -> Self:
        """Raises `ValueError` for a class that cannot be run."""
        if not issubclass(code, cls.base):
            hint = next((text for base, text in _HINTS.items() if issubclass(code, base)), "")
            raise ValueError(f"{code.__name__} is not a subclass of wbagent.{cls.base.__name__}{hint}")
        if inspect.isabstract(code):
            lacking = sorted(getattr(code, "__abstractmethods__", ()))
            raise ValueError(f"{code.__name__} lacks the method {' and '.join(lacking)}")
        if not cls.is_name(f"{cls.noun} {code.__name__}"):
            cause = f"an identifier of at most {_MOST_NAME_BYTES} bytes, not {shown(code.__name__)}"
            raise ValueError(f"the name of a {cls.noun}'s class is {cause}")
        name = super().__new__(cls, f"{cls.noun} {code.__name__}")
        name.code, name.source = code, source
        return name

    def __getnewargs__(self) -> tuple[type]:  # type: ignore[override]
        return (self.code,)

    @classmethod
    def is_name(cls, name: str) -> bool:
        noun, _, rest = name.partition(" ")
        return noun == cls.noun and rest.isidentifier() and len(rest.encode()) <= _MOST_NAME_BYTES


def whole(value: Any) -> int | None:
    """NumPy's integers will do. A float or a truth value is more likely a slip."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        return None
    try:
        return operator.index(value)
    except TypeError:
        return None


def quoted(value: object) -> str:
    try:
        text = repr(value)
    except Exception:
        text = f"a {type(value).__name__}"
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."


def is_users(frame: FrameType) -> bool:
    return not str(frame.f_globals.get("__name__")).startswith("wbagent.")


def raised(method: str, error: BaseException) -> str:
    return f"{method} raised {traceback.format_exception_only(error)[-1].strip()}"


def users_traceback(error: BaseException) -> str:
    """Without our own frames, which come first. It is empty if there are no others."""
    frames = error.__traceback__
    while frames and not is_users(frames.tb_frame):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)) if frames else ""
