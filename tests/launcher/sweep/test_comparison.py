"""The manual's comparison of the six algorithms is what its command gives."""

import re

import pytest

from support.commands import call
from support.networks import ROOT


def column(table, place):
    """By algorithm, shape, upper bounds and drop."""
    rows = [line.split() for line in table.splitlines() if " random " in line]
    return {tuple(row[:4]): row[place] for row in rows}


@pytest.mark.slow
@pytest.mark.timeout(400)
def test_the_table_is_right_for_the_smallest_networks(here):
    page = (ROOT / "docs" / "comparison.md").read_text("utf-8")
    (command,) = re.findall(r"^wblaunch sweep .*", page, re.MULTILINE)
    (table,) = re.findall(r"^```text\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    done = call(*command.replace("--nodes 10,20,40", "--nodes 10").split(), timeout=300)
    assert len(column(table, 6)) == 24
    assert column(done.stdout, 8) == column(table, 6), done.stderr
