"""Every figure in the README's section on counts is one that the product gives."""

import csv
import re
import shlex

from typer.testing import CliRunner

from support.networks import ROOT
from wblaunch.cli import app


def test_the_example_of_a_bad_meter(here):
    readme = (ROOT / "README.md").read_text("utf-8")
    section = readme.partition("## Counts that do not add up")[2].partition("\n## ")[0]
    name, table = re.search(r"cat > (\S+) <<END\n(.*?)^END", section, re.DOTALL | re.MULTILINE).groups()
    (here / name).write_text(table)
    shown = re.findall(r"^wblaunch run ([^#\n]*).*\n```\n\n```text\n([^`]*)```", section, re.MULTILINE)
    assert len(shown) == 2
    for arguments, lines in shown:
        # The best flows are the same over UDP, where test_docs.py runs these commands.
        done = CliRunner().invoke(app, ["simulate", *shlex.split(arguments)], catch_exceptions=False)
        assert lines in done.stdout

    flows = list(csv.DictReader((here / "runs/latest/flows.csv").read_text().splitlines()))
    rows = [line.strip("| ").split(" | ") for line in section.splitlines() if line.startswith("| ")]
    assert [cells[0] for cells in rows] == ["name", "---", "`count`", "`flow`", "`flow_sigma`"]
    for key, *cells in (rows[0], *rows[2:]):
        assert cells == [flow[key.strip("`")] for flow in flows]


def test_the_findings_of_the_week(here):
    readme = (ROOT / "README.md").read_text("utf-8")
    arguments, lines = re.search(
        r"^wblaunch (check configs/week.*?)\nwblaunch.*?```text\n(.*?)```", readme, re.S | re.M
    ).groups()
    (here / "configs").symlink_to(ROOT / "configs")
    assert CliRunner().invoke(app, arguments.replace("\\", "").split()).stdout.endswith(lines)
