"""Each command under a real limit on the size of files."""

import csv
import json
import os
import re
import resource

import pytest

from support.commands import call, processes
from support.limits import files_up_to, no_bytecode
from support.networks import addressed, config, saved
from wblaunch import balance
from wblaunch.deploy import shared_volume
from wblaunch.networks.generate import generate
from wblaunch.runs.files import write_files

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture(autouse=True)
def _no_bytecode():
    with no_bytecode():
        yield


def limited(size, *arguments, **options):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    return call("wblaunch", *arguments, preexec_fn=limit, **options)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_file_that_cannot_be_replaced_is_kept_and_named(here):
    (here / "old.yaml").write_text("mine")
    with pytest.raises(OSError, match=r"old\.yaml"), files_up_to(10):
        write_files({here / "old.yaml": "x" * 11}, force=True)
    assert contents(here) == {here / "old.yaml": b"mine"}


def test_the_compose_volume_gets_no_cut_file(here):
    with pytest.raises(OSError, match=r"node-1\.yaml"), files_up_to(100):
        shared_volume.prepare(config("example"), here)
    assert not contents(here)


def test_a_run_that_cannot_be_saved_comes_with_the_error(here):
    network = config("example")
    with pytest.raises(OSError, match=r"network\.yaml") as failure, files_up_to(0):
        balance(network, simulate=True, out=here)
    assert failure.value.run.outcome == "balanced"
    assert not contents(here)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["generate -o out/a.yaml", "convert net.yaml -o out/a.yaml", "split net.yaml -o out"]
)
def test_force_loses_nothing(here, command):
    saved(addressed(config("example")), here / "net.yaml")
    assert call("wblaunch", *command.split()).returncode == 0
    before = contents(here)
    done = limited(100, *command.split(), "--force")
    assert (done.returncode, contents(here)) == (1, before)
    assert done.stderr.startswith("error: out/")


@pytest.mark.slow
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_that_is_cut_short_is_a_failure(here, unbuffered):
    with (here / "out").open("w") as out, processes() as start:
        process = start(
            "wblaunch",
            "generate",
            stdout=out,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        )
        errors = process.communicate(timeout=100)[1]
    assert process.returncode == 1
    assert re.fullmatch(r"error: (stdout|standard output): File too large\n", errors)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "simulate"])
def test_the_result_is_printed_though_neither_logs_nor_result_fit(here, command):
    saved(generate("star", 40), here / "net.yaml")
    done = limited(600, command, "net.yaml", "--out", "run", "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["outcome"]) == (1, "balanced")
    assert done.stderr.endswith("error: run/network.yaml: File too large\n")
    assert "Saved in" not in done.stderr
    assert not (here / "run" / "result.json").exists()
    assert ("could not be written in full" in done.stderr) == (command == "run")


@pytest.mark.slow
def test_a_run_whose_logs_do_not_fit_says_so_and_keeps_its_result(here):
    saved(config("example", algorithm="flow-change"), here / "net.yaml")
    done = limited(1400, "run", "net.yaml", "--out", "run", "--drop", "0.5")
    assert done.returncode == 1
    assert re.search(r"error: run/logs/node-\d\.jsonl: File too large", done.stderr)
    assert json.loads((here / "run" / "result.json").read_text())["outcome"] == "balanced"


@pytest.mark.slow
def test_a_sweep_keeps_whole_rows_and_the_sweep_before_it(here):
    saved(config("example"), here / "net.yaml")
    (here / "sweep.csv").write_text("mine")
    done = limited(500, "sweep", "net.yaml", "--out", ".", "--force")
    assert (done.returncode, done.stderr) == (1, "error: sweep.partial.csv: File too large\n")
    assert (here / "sweep.csv").read_text() == "mine"
    header, *rows = csv.reader((here / "sweep.partial.csv").read_text().splitlines())
    assert {len(row) for row in rows} == {len(header)}
