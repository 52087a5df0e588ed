"""The layers of docs/architecture.md."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter

import pytest

import wbagent
import wblaunch
from support.networks import ROOT

SOURCES = {
    ".".join(path.relative_to(ROOT / root).with_suffix("").parts).removesuffix(".__init__"): path
    for root in ("fields", "netem", "agent", "launcher")
    for path in (ROOT / root).rglob("*.py")
}


def imports(module):
    for node in ast.walk(ast.parse(SOURCES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield name if (name := f"{node.module}.{alias.name}") in SOURCES else node.module


def packages_used_by(package):
    modules = [module for module in SOURCES if f"{module}.".startswith(f"{package}.")]
    assert modules
    return {name.partition(".")[0] for module in modules for name in imports(module)}


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("wbfields", {"wbnetem", "wbagent", "wblaunch"}),
        ("wbnetem", {"wbagent", "wblaunch"}),
        ("wbagent", {"ortools", "scipy", "wblaunch"}),
        ("wbagent.protocol", {"asyncio", "logging", "os", "pathlib", "random", "secrets", "socket", "time"}),
    ],
)
def test_imports_run_one_way(package, barred):
    assert not packages_used_by(package) & barred


LAYERS = """
    wbfields wbnetem
    wbagent wbagent.rules wbagent.programs wbagent.migrations wbagent.routing wbagent.model wbagent.files
    wbagent.experiment
    wbagent.protocol.messages wbagent.protocol.links wbagent.protocol.algorithms wbagent.protocol.termination
    wbagent.protocol.procedures wbagent.protocol.stages wbagent.protocol wbagent.protocol.epochs
    wbagent.wire wbagent.store wbagent.keys wbagent.transport wbagent.monitoring
    wbagent.runtime wbagent.runtime.live wbagent.cli
    wblaunch.processes wblaunch.networks
    wblaunch.formats.schema wblaunch.formats.cells wblaunch.formats.tables wblaunch.formats.workbooks
    wblaunch.formats.graphs wblaunch.formats.values wblaunch.formats.assembly wblaunch.formats
    wblaunch.records wblaunch.verify wblaunch.statistics wblaunch.progress wblaunch.wording wblaunch.runs
    wblaunch.cluster wblaunch.simulation wblaunch.joining wblaunch
    wblaunch.deploy wblaunch.report wblaunch.report.overview wblaunch.sweep wblaunch.experiments
    wblaunch.live wblaunch.live.page wblaunch.cli
""".split()  # noqa: SIM905


def folder_of(module):
    return module if SOURCES[module].name == "__init__.py" else module.rpartition(".")[0]


def uses():
    """Pairs of modules. A package imports what it exports only when that is asked for, so it uses nothing."""
    return [
        (one, other)
        for one in SOURCES.keys() - {"wbagent", "wblaunch"}
        for other in imports(one)
        if other in SOURCES
    ]


def test_a_folder_imports_only_from_those_before_it():
    assert set(map(folder_of, SOURCES)) == set(LAYERS)
    place = {module: LAYERS.index(folder_of(module)) for module in SOURCES}
    assert [(one, other) for one, other in uses() if place[other] > place[one]] == []


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        ("wbagent.protocol", ("wbagent.migrations", "wbagent.files")),
        ("wblaunch.verify", ("wbagent.protocol", "wbagent.model.cost_function", "wblaunch.formats")),
    ],
)
def test_some_folders_keep_clear_even_of_those_before_them(folder, barred):
    assert [pair for pair in uses() if pair[0].startswith(folder) and pair[1].startswith(barred)] == []


def test_no_folder_has_over_twenty_files():
    assert max(Counter(map(folder_of, SOURCES)).values()) <= 20


def test_no_modules_import_each_other():
    order = TopologicalSorter({module: set(imports(module)) & SOURCES.keys() for module in SOURCES})
    assert set(order.static_order()) == SOURCES.keys()


@pytest.mark.parametrize("start", ["import wbagent.cli.node", "from wblaunch.cli import app"])
def test_the_commands_start_without_the_heavy_libraries(start):
    code = f"import sys; {start}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"aiohttp", "jinja2", "matplotlib", "networkx", "numpy", "ortools", "scipy"} & set(
        loaded.split()
    )


def test_a_command_that_runs_no_agent_spares_the_memory_of_their_runtime():
    code = "import sys, wblaunch.cli.networks; print('wbagent.runtime.driver' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"


@pytest.mark.parametrize("package", [wbagent, wblaunch])
def test_every_public_name_is_documented(package):
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in package.__all__ if f"`{name}" not in page] == []
