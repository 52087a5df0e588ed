"""Lists what users can rely on in the installed release, one fact to a line.

It goes in only by the front doors, so it runs on any release. `first-release.txt` is its output for the
first, and later releases may add facts but not lose any. With no argument it prints every part.
"""

import dataclasses
import http.client
import importlib
import inspect
import json
import re
import runpy
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from enum import EnumType
from importlib import metadata
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints
from unittest import mock

import typer
from pydantic import BaseModel

BIN = Path(sys.executable).parent
STORED = Path(__file__).resolve().parent / "version-1"
CONTAINER = "wblaunch.cli.container"


def commands():
    scripts = metadata.distribution("wbagent").entry_points.select(group="console_scripts")
    starts = {script.name: script.load() for script in scripts}
    starts[f"python -m {CONTAINER}"] = lambda: runpy.run_module(CONTAINER, run_name="__main__")
    for name, start in starts.items():
        with mock.patch.object(typer.Typer, "__call__", autospec=True) as called, suppress(SystemExit):
            start()
        yield f"{name}: help is {' or '.join(called.call_args.kwargs['help_option_names'])}"
        yield from _command(name, typer.main.get_command(called.call_args.args[0]))


def _command(name, command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    needed = [f"argument {place}" for place, each in enumerate(arguments) if each.required]
    yield f"{name}: needs {needed + sorted(max(each.opts, key=len) for each in options if each.required)}"
    labelled = [(f"argument {place}", each) for place, each in enumerate(arguments)]
    for option in options:
        first, *others = [*option.opts, *option.secondary_opts]
        labelled.append((first, option))
        yield from (f"{name}: {first} is also {other}" for other in others)
        yield f"{name}: {first} {'is a switch' if option.is_flag else 'takes a value'}"
        if option.multiple:
            yield f"{name}: {first} may be repeated"
    for label, each in labelled:
        if not each.required:
            yield f"{name}: {label} defaults to {_plain(each.default)}"
        yield from (f"{name}: {label} may be {_plain(choice)}" for choice in _choices(command, each))
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {word}", subcommand)


def _choices(command, parameter):
    kind = get_type_hints(command.callback)[parameter.name]
    return get_args(kind) if get_origin(kind) is Literal else kind if isinstance(kind, EnumType) else ()


def _plain(value):
    value = getattr(value, "value", value)  # of an enum
    return f"{value:g}" if isinstance(value, float) else str(value)


def python():
    for package in map(importlib.import_module, ("wbnetem", "wbagent", "wblaunch")):
        for name in package.__all__:
            yield from _public(f"{package.__name__}.{name}", getattr(package, name))


def _public(name, thing):
    if not inspect.isclass(thing):
        yield f"{name}: is {'a coroutine' if inspect.iscoroutinefunction(thing) else 'a plain'} function"
        yield from _signature(name, thing)
    elif issubclass(thing, Exception):
        yield from (f"{name}: is caught as {base.__name__}" for base in thing.__mro__[:-1])
    else:
        yield from _model(name, thing) if issubclass(thing, BaseModel) else _signature(name, thing)
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        yield from (f"{name}: has {field}" for field in fields)
        for member, value in vars(thing).items():
            if not member.startswith(("_", "model_")) and member not in fields:
                yield f"{name}: has {member}"
                if inspect.isfunction(value):
                    yield from _signature(f"{name}.{member}", value)


def _signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{name}: needs {[each.name for each in parameters if each.default is each.empty]}"
    for place, each in enumerate(parameters):
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{name}: argument {place} is {each.name}"
        if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{name}: takes the keyword {each.name}"
        if each.default is not each.empty:
            yield f"{name}: {each.name} defaults to {_plain(each.default)}"


def _model(name, model):
    yield f"{name}: needs {sorted(key for key, field in model.model_fields.items() if field.is_required())}"
    for key, field in model.model_fields.items():
        yield f"{name}: has {key}, stored as {field.serialization_alias or key}"
        if not field.is_required() and field.default_factory is None:
            yield f"{name}: {key} defaults to {_plain(field.default)}"


def outputs():
    """From real commands on the stored run's network, which has no solution, and on one that has."""
    with tempfile.TemporaryDirectory() as scratch:
        here, network = Path(scratch), STORED / "run/network.yaml"
        for name, arguments in {
            "run": ("run", network, "--out", "run"),
            "collect": ("collect", network, STORED / "run/logs", "--out", "collected"),
            "simulate": ("simulate", STORED / "network.yaml", "--out", "simulated"),
            "simulate, cut short": ("simulate", network, "--max-rounds", "1", "--out", "short"),
            "check": ("check", network),
        }.items():
            done = _call(here, "wblaunch", *arguments, "--json")
            yield f"wblaunch {name}: exits with {done.returncode}"
            yield from _keys(f"wblaunch {name}: prints ", json.loads(done.stdout))
        _call(here, "wblaunch", "report", "run")
        for path in (here / "run").rglob("*.*"):
            if path.stem != "loss":  # drawn only if enough packets happened to be sent
                yield f"run folder: holds {path.relative_to(here)}"
        yield from _keys("result.json: has ", json.loads((here / "run/result.json").read_text()))
        for log in (here / "run/logs").iterdir():
            for entry in map(json.loads, log.read_text().splitlines()):
                if entry["event"] in ("start", "flows", "verdict", "end"):  # others come by chance
                    yield from (f"log: {entry['event']} has {key}" for key in entry)
        _call(here, "wblaunch", "sweep", network, "--algorithm", "gradient", "--seeds", "1", "--out", "sweep")
        for table in [here / "run/flows.csv", *(here / "sweep").glob("*.csv")]:
            header = table.read_text().partition("\n")[0].split(",")
            yield from (f"{table.name}: column {place} is {column}" for place, column in enumerate(header))
        yield from _lone_agent(here)


def _call(folder, name, *arguments):
    return subprocess.run([BIN / name, *arguments], cwd=folder, stdout=subprocess.PIPE, timeout=60)


def _keys(lead, value):
    """Each path to a value, and its type. The keys of some mappings are data, and stand as `*`."""
    if isinstance(value, list):
        for each in value:
            yield from _keys(f"{lead}[]", each)
    elif isinstance(value, dict):
        for key, each in value.items():
            path = f"{lead}.{'*' if lead.endswith(('.traffic', '.ignored', '.unbalanced')) else key}"
            yield path
            yield from _keys(path, each)
    elif value is not None and not lead.endswith(".buffer_drops"):  # which only some systems tell
        yield f"{lead} as {type(value).__name__}"


def _lone_agent(folder):
    """Its neighbour's port is held here and never answers, so it serves HTTP until it is stopped."""
    with socket.socket(type=socket.SOCK_DGRAM) as neighbour:
        neighbour.bind(("127.0.0.1", 0))
        ports = {"a": _free_port(socket.SOCK_DGRAM), "b": neighbour.getsockname()[1]}
        nodes = [{"id": name, "address": f"127.0.0.1:{port}"} for name, port in ports.items()]
        edges = [{"from": "a", "to": "b"}, {"from": "b", "to": "a"}]
        (folder / "pair.json").write_text(json.dumps({"nodes": nodes, "edges": edges}))
        port = _free_port(socket.SOCK_STREAM)
        command = [
            BIN / "wbagent",
            "--id",
            "a",
            "--config",
            "pair.json",
            "--http",
            str(port),
            "--timeout",
            "60",
        ]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as agent:
            try:
                pages = {route: _get(port, route, agent) for route in ("/status", "/metrics")}
            finally:
                agent.terminate()
            yield from _keys("wbagent: prints ", json.loads(agent.stdout.read()))
    yield f"wbagent, stopped: exits with {agent.returncode}"
    yield from (f"GET {route}: answers {status} as {kind}" for route, (status, kind, _) in pages.items())
    yield from _keys("GET /status: has ", json.loads(pages["/status"][2]))
    metrics = pages["/metrics"][2]
    for name, kind in re.findall(r"^# TYPE (\w+) (\w+)$", metrics, re.MULTILINE):
        yield f"GET /metrics: {name} is a {kind}"
    for name, labels in re.findall(r"^(\w+)\{(.*)\}", metrics, re.MULTILINE):
        if "buffer_drops" not in name:
            yield f"GET /metrics: {name} has the labels {sorted(re.findall(r'([a-z_]+)=', labels))}"


def _free_port(kind):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _get(port, route, agent):
    while agent.poll() is None:
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
        with suppress(ConnectionRefusedError):
            connection.request("GET", route)
            with connection.getresponse() as response:
                return response.status, response.headers["Content-Type"], response.read().decode()
        time.sleep(0.05)
    raise AssertionError(f"the agent ended with {agent.returncode} before it served {route}")


PARTS = {part.__name__: part for part in (commands, python, outputs)}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        print(*(f"{part} | {fact}" for fact in sorted(set(PARTS[part]()))), sep="\n")
