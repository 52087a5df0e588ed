"""The layers of docs/architecture.md."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

import wbagent
import wblaunch
from support.networks import ROOT

SOURCES = {
    ".".join(path.relative_to(ROOT / root).with_suffix("").parts).removesuffix(".__init__"): path
    for root in ("netem", "agent", "launcher")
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
        ("wbnetem", {"wbagent", "wblaunch"}),
        ("wbagent", {"ortools", "scipy", "wblaunch"}),
        ("wbagent.protocol", {"asyncio", "logging", "os", "pathlib", "random", "secrets", "socket", "time"}),
    ],
)
def test_imports_run_one_way(package, barred):
    assert not packages_used_by(package) & barred


def test_the_launcher_keeps_runs_above_their_checks_and_checks_above_the_records():
    def folders_used_by(folder):
        modules = [module for module in SOURCES if module.startswith(f"wblaunch.{folder}.")]
        assert modules
        used = (name.split(".") for module in modules for name in imports(module))
        return {name[1] for name in used if name[0] == "wblaunch"} - {folder}

    assert folders_used_by("records") == set()
    assert folders_used_by("verify") == {"memory_cap", "records"}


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


@pytest.mark.parametrize("package", [wbagent, wblaunch])
def test_every_public_name_is_documented(package):
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in package.__all__ if f"`{name}" not in page] == []
