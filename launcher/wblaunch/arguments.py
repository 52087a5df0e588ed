"""What the functions of the Python API share: checks of their arguments, and messages in their terms."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from numbers import Integral, Real
from os import PathLike
from pathlib import Path

from wbagent.errors import InputError, Option, worded
from wbagent.files.netfile import NetworkError
from wbfields import shown
from wblaunch.formats import ReadOptions
from wbnetem import Faults

_RENAMED = {"delay": "delay_ms", "timeout": "timeout_s"}
_KEYWORDS_TOO = ("fit", "any_solution", "gap", "resolution", "owners", "communication")
"""The fields of `ReadOptions` that the functions also take themselves."""
_BLANK = "null"


def as_argument(option: Option, /, **names: str) -> str:
    """An option as a function takes it. `names` has those that this function calls otherwise."""
    name = _RENAMED.get(option.name, option.name)
    if hasattr(ReadOptions, name) and name not in _KEYWORDS_TOO:
        name = f"ReadOptions.{name}"
    name = names.get(option.name, name)
    if isinstance(option.value, Decimal):
        return f"{name}={option.value:f}"
    return name if option.value is None else f"{name}={option.value!r}"


@contextmanager
def errors_as_arguments(faults: Mapping[str, object] | None = None, /, **names: str) -> Iterator[None]:
    """Words errors with `as_argument`. One in the argument `faults` gets its place in that mapping."""
    try:
        yield
    except InputError as error:
        field = error.field if isinstance(error, NetworkError) else ()

        def spelling(option: Option) -> str:
            name = as_argument(option, **names)
            if not isinstance(faults, Mapping) or faults.get(name) is None:
                return name
            path = field[1:] if field[:2] == ("faults", name) else (name,)
            return "faults" + "".join(f"[{step!r}]" for step in path)

        error.args = (worded(error.message, spelling),)
        raise


def given_faults(faults: Mapping[str, object] | None, **keywords: object) -> dict[str, object]:
    """For `amend`. A keyword of None keeps the network's value. In `faults` it is a file's blank."""
    if not isinstance(faults, Mapping | None):
        raise InputError(f"faults: expected a mapping, as in a network file, not {type(faults).__name__}")
    given = {key: value for key, value in keywords.items() if value is not None}
    for key, value in (faults or {}).items():
        if key not in (known := Faults.file_keys()):
            raise InputError(f"faults: unknown key {shown(key)}; the keys here are {', '.join(known)}")
        if key in given:
            raise InputError(f"faults[{key!r}] and {key} are both given; leave one out")
        given[key] = _BLANK if value is None else value
    return given


def given_folder(out: object) -> Path | None:
    if not isinstance(out, str | PathLike | None):
        raise InputError(f"out: expected a path, not {type(out).__name__}")
    return None if out is None else Path(out)


def check_timeout(timeout_s: object) -> None:
    if timeout_s is not None and not (isinstance(timeout_s, Real) and float(timeout_s) >= 0):
        raise InputError(f"timeout_s: expected a number of seconds, 0 or more, not {timeout_s!r}")


def check_count(name: str, value: object, least: int = 1) -> None:
    """None is no count: check only those that are given."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}: expected a whole number, {least} or more, not {value!r}")


def check_switch(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name}: expected True or False, not {value!r}")
