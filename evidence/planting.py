"""Plants one bug at a time in a copy of the agent's source, and sets the checks on that copy.

Run as a module, this is the hunt itself: it prints the first failure that it finds in one layer, as JSON.
"""

import json
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count, takewhile
from pathlib import Path

import wbagent
from evidence import rounding
from evidence.bugs import BUGS, Bug
from evidence.cases import CASES
from evidence.fate import Fate
from evidence.search import search
from evidence.soak import KINDS, finish, play
from evidence.violation import Failure
from wbagent.errors import InputError

_SOURCE = Path(wbagent.__file__).parent
_GRACE_S = 120
"""CPU time beyond the budget, for the first search and for a last schedule to reach its bound on rounds."""

Catch = Failure | str
"""The failure, or else why the bug does not count as caught."""


def planted(name: str) -> str:
    """The text of the bug's file, with the bug in it."""
    bug = BUGS[name]
    path = _SOURCE / bug.path
    text = path.read_text("utf-8") if path.exists() else ""
    if (found := text.count(bug.right)) != 1:
        raise InputError(f"bug {name} no longer applies: {path} has {bug.right!r} {found} times, not once")
    return text.replace(bug.right, bug.wrong)


def plant_all(names: Sequence[str], seconds: float, workers: int) -> dict[str, Catch]:
    texts = {name: planted(name) for name in names}
    with ThreadPoolExecutor(workers) as threads:
        catches = threads.map(lambda name: _plant(BUGS[name], texts[name], seconds), names)
        return dict(zip(names, catches, strict=True))


def _plant(bug: Bug, text: str, seconds: float) -> Catch:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "wbagent")
        shutil.copytree(_SOURCE, copy, ignore=shutil.ignore_patterns("*.so", "*.pyd", "__pycache__"))
        (copy / bug.path).write_text(text, "utf-8")
        hunted = subprocess.run(
            [sys.executable, "-m", "evidence.planting", bug.layer, str(seconds)],
            env=os.environ | {"PYTHONPATH": os.pathsep.join([folder, str(Path(__file__).parents[1])])},
            stdout=subprocess.PIPE,
        )
    if hunted.returncode == -signal.SIGPROF:
        return "hung, with no bound on rounds reached"
    if hunted.returncode:
        return f"the hunt ended with status {hunted.returncode}"
    if not (found := json.loads(hunted.stdout)):
        return "survived"
    failure = Failure(*found)
    return failure if _passes_here(failure) else f"fails without the bug too: {failure.subject} {found[3]}"


def _passes_here(failure: Failure) -> bool:
    """Without this control, a check that always failed would catch every bug."""
    if failure.subject == rounding.SUBJECT:
        return not rounding.play(int(failure.schedule[0]))
    if failure.subject in KINDS:
        return not play({failure.subject: 1}, int(failure.schedule[0]))[1].failures
    script = {int(place): what for place, what in (each.split(":") for each in failure.schedule)}
    try:
        finish(CASES[failure.subject].start(Fate(script)))
    except Exception:
        return False
    return True


def hunt(layer: str, seconds: float) -> Failure | None:
    """The search with one departure, as in CI. Then the soak, for half the time. Then a deeper search."""
    if layer == "model":
        return next(filter(None, map(rounding.play, _seeds(seconds))), None)
    cases = [name for name, case in CASES.items() if case.layer == layer]
    weights = {name: kind.weight for name, kind in KINDS.items() if kind.layer == layer}

    def searched(most: int, budget_s: float) -> Failure | None:
        deepest = search(cases, budget_s, most, workers=1)
        return next((found.failure for found in deepest.values() if found.failure), None)

    if failure := searched(1, math.inf):
        return failure
    for seed in _seeds(seconds / 2):
        if failures := play(weights, seed)[1].failures:
            return failures[0]
    return searched(9, seconds / 2)


def _seeds(seconds: float) -> Iterator[int]:
    until_s = time.process_time() + seconds  # so that a busy machine finds what an idle one does
    return takewhile(lambda _: time.process_time() < until_s, count())


def table(catches: Mapping[str, Catch]) -> Iterator[Sequence[str]]:
    yield "bug", "what is wrong", "check", "caught by"
    for name, catch in catches.items():
        if isinstance(catch, str):
            yield name, BUGS[name].story, "**none**", catch
        else:
            tool = f"search, k = {len(catch.schedule)}" if catch.subject in CASES else "soak"
            yield (
                name,
                BUGS[name].story,
                catch.check,
                f"{tool}: `{' '.join([catch.subject, *catch.schedule])}`",
            )


if __name__ == "__main__":
    signal.setitimer(signal.ITIMER_PROF, float(sys.argv[2]) + _GRACE_S)  # ends a loop inside one step
    print(json.dumps(hunt(sys.argv[1], float(sys.argv[2]))))
