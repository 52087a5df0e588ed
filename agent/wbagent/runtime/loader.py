"""Imports the rule or program that an option names. Nothing that was read from a file may be passed to it."""

import re
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from wbagent.errors import InputError, Option, listed
from wbagent.experiment.view import ProgramName
from wbagent.model.algorithms import RuleName
from wbagent.model.view import digest
from wbagent.program import Program
from wbagent.programs import BUILT_IN
from wbagent.user_code import CodeName, Source
from wbfields import shown

_PLAIN_FILE_NAME = re.compile(r"\w[\w.-]*", re.ASCII)
_Name = TypeVar("_Name", bound=CodeName)


def choose_algorithm(asked: object) -> object:
    """The rule, for `FILE.py:Class` or `module:Class`. Anything else is left for the model to judge."""
    if not isinstance(asked, str) or not _names_code(asked):
        return asked
    try:
        return _load(asked, RuleName)
    except ValueError as error:
        raise InputError(Option("algorithm"), f": {error}") from None


def choose_program(asked: object) -> ProgramName:
    """For such a text, a built-in name, or a class."""
    try:
        if isinstance(asked, str) and _names_code(asked):
            return _load(asked, ProgramName)
        if isinstance(code := BUILT_IN.get(asked) if isinstance(asked, str) else asked, type):
            return ProgramName(code)
        if isinstance(asked, Program):
            raise ValueError(
                f"give the class {type(asked).__name__}, not an instance: each node makes its own"
            )
        raise ValueError(f"expected {', '.join(BUILT_IN)} or FILE.py:Class, not {shown(asked)}")
    except ValueError as error:
        raise InputError(Option("program"), f": {error}") from None


def _names_code(asked: str) -> bool:
    return ":" in asked or asked.endswith(".py")


def _load(asked: str, kind: type[_Name]) -> _Name:
    place, _, name = (asked, "", "") if asked.endswith(".py") else asked.rpartition(":")
    is_file = place.endswith(".py") or "/" in place
    if not is_file and not all(part.isidentifier() for part in place.split(".")):
        raise ValueError(f"expected FILE.py:Class or module:Class, not {shown(asked)}")
    path = Path(place).expanduser().absolute()
    folder = path.parent if is_file else Path.cwd()
    text = _read(path, place) if is_file else f"from {place} import {name}\n".encode()
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # last, so that the user's files hide no library
    known = set(sys.modules)
    try:
        with redirect_stdout(sys.stderr):  # stdout may be for JSON
            module = _run_file(path, text) if is_file else import_module(place)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot import {place}: {_explained(error)}") from None
    code = _class_in(module, place, name, kind.base)
    package = None if is_file else place.partition(".")[0]
    files = dict(_own_files((sys.modules.keys() - known) | {module.__name__}, folder, package))
    # In a copy, one more file stands in for a module, or for a file whose name would need quoting.
    entry = Path(path.name if is_file and _PLAIN_FILE_NAME.fullmatch(path.name) else f"chosen_{kind.noun}.py")
    return kind(code, Source(files | {entry: text}, f"{entry}:{name}"))


def _read(path: Path, place: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {place}: {error.strerror}") from None


def _run_file(path: Path, text: bytes) -> ModuleType:
    """Afresh each time, and under a name that no library has, whatever the file is called."""
    module = ModuleType(f"rule_{digest(str(path)).hex()}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    return module


def _explained(error: BaseException) -> str:
    """The cause, and under it the part of the traceback that is in the user's code."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [
        frame for frame in report.stack if frame.filename != __file__ and "importlib" not in frame.filename
    ]
    lines = list(report.format())
    return lines[-1].strip() + ("\n" + "".join(lines).rstrip() if len(lines) > 1 else "")


def _class_in(module: ModuleType, place: str, name: str, base: type) -> type:
    if isinstance(found := getattr(module, name, None), type):
        return found
    classes = [
        f"{place}:{key}"
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, base) and value is not base
    ]
    cause = f"{place} has no class {shown(name)}" if name else "name the class too"
    none = f"{place} defines no subclass of wbagent.{base.__name__}"
    raise ValueError(f"{cause}; {f'choose from {listed(classes)}' if classes else none}")


def _own_files(modules: Iterable[str], folder: Path, package: str | None) -> Iterator[tuple[Path, bytes]]:
    """Those that came from the folder or are in the package: each one's place in a copy, and its content."""
    for name in modules:
        if (file := getattr(sys.modules.get(name), "__file__", None)) and file.endswith(".py"):
            path, parts = Path(file), name.split(".")
            place = Path(*parts, path.name) if path.stem == "__init__" else Path(*parts).with_suffix(".py")
            if folder / place == path or parts[0] == package:
                with suppress(OSError):  # it is in a zip file
                    yield place, path.read_bytes()
