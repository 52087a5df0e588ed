"""Imports the rule that `--algorithm` names. Nothing that was read from a file may be passed to it."""

import re
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from types import ModuleType

from wbagent.errors import InputError, Option, listed
from wbagent.model.algorithms import RuleName, RuleSource
from wbagent.model.view import digest
from wbagent.rule import Rule
from wbfields import shown

_OPTION = Option("algorithm")
_PLAIN_FILE_NAME = re.compile(r"\w[\w.-]*", re.ASCII)
_ENTRY = "chosen_rule.py"
"""Stands in, in a copy of the source, for a module or for a file whose name would need quoting."""


def choose_algorithm(asked: object) -> object:
    """The rule, for `FILE.py:Class` or `module:Class`. Anything else is left for the model to judge."""
    if not isinstance(asked, str) or not (":" in asked or asked.endswith(".py")):
        return asked
    place, _, name = (asked, "", "") if asked.endswith(".py") else asked.rpartition(":")
    is_file = place.endswith(".py") or "/" in place
    if not is_file and not all(part.isidentifier() for part in place.split(".")):
        raise InputError(_OPTION, f": expected FILE.py:Class or module:Class, not {shown(asked)}")
    path = Path(place).expanduser().absolute()
    folder = path.parent if is_file else Path.cwd()
    text = _read(path, place) if is_file else b""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # last, so that the user's files hide no library
    known = set(sys.modules)
    try:
        with redirect_stdout(sys.stderr):  # stdout may be for JSON
            module = _run_file(path, text) if is_file else import_module(place)
    except (Exception, SystemExit) as error:
        raise InputError(_OPTION, f": cannot import {place}: {_explained(error)}") from None
    rule = _class_in(module, place, name)
    package = None if is_file else place.partition(".")[0]
    files = dict(_own_files((sys.modules.keys() - known) | {module.__name__}, folder, package))
    entry = Path(path.name if is_file and _PLAIN_FILE_NAME.fullmatch(path.name) else _ENTRY)
    if is_file:
        source = RuleSource(files | {entry: path}, f"{entry}:{name}")
    else:
        source = RuleSource(files, f"{entry}:{name}", (entry, f"from {place} import {name}\n"))
    try:
        return RuleName(rule, source)
    except ValueError as error:
        raise InputError(_OPTION, f": {error}") from None


def _read(path: Path, place: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(_OPTION, f": cannot read {place}: {error.strerror}") from None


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


def _class_in(module: ModuleType, place: str, name: str) -> type:
    if isinstance(found := getattr(module, name, None), type):
        return found
    rules = [
        f"{place}:{key}"
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Rule) and value is not Rule
    ]
    cause = f"{place} has no class {shown(name)}" if name else "name the class too"
    hint = f"choose from {listed(rules)}" if rules else f"{place} defines no subclass of wbagent.Rule"
    raise InputError(_OPTION, f": {cause}; {hint}")


def _own_files(modules: Iterable[str], folder: Path, package: str | None) -> Iterator[tuple[Path, Path]]:
    """Those that came from the folder or are in the package: each one's place in a copy, and its path."""
    for name in modules:
        if (file := getattr(sys.modules.get(name), "__file__", None)) and file.endswith(".py"):
            path, parts = Path(file), name.split(".")
            place = Path(*parts, path.name) if path.stem == "__init__" else Path(*parts).with_suffix(".py")
            if folder / place == path or parts[0] == package:
                yield place, path
