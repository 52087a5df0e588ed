"""A table with decimal flows, in each kind of live deployment. No container is started."""

from decimal import Decimal
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

from wbagent.files.liveconfig import parse_live_config
from wblaunch.cli import app

SEPARATOR = (Path(__file__).parent / "samples" / "separator.csv").read_text()
FOLLOWERS = {"compose --live": "docker compose restart", "kubernetes": "kubectl delete pods"}
"""The commands whose agents follow their files, and what restarts those."""


def write(here, command, table, *options):
    (here / "meters.csv").write_text(table)
    arguments = [*command.split(), "meters.csv", "--open-ends", "--image=x", "--force", *options]
    return CliRunner().invoke(app, arguments)


def file_of_the_well(here):
    """As its agent reads it."""
    (path,) = [*here.glob("deploy/**/node-well.yaml"), *here.glob("deploy/**/node-well/node.yaml")]
    text = path.read_text()
    if "kind: ConfigMap" in text:
        text = next(yaml.safe_load_all(text))["data"]["node.yaml"]
    file = parse_live_config(text, path, None, lambda same: same).file
    return file.resolution, file.edges[0].count


@pytest.mark.parametrize("command", [*FOLLOWERS, "swarm"])
def test_agents_get_the_tables_resolution_and_its_edits(here, command):
    for count in ("0.42", "0.43"):
        done = write(here, command, SEPARATOR.replace("0.42", count))
        assert done.exit_code == 0 and "restart them" not in done.output
        assert file_of_the_well(here) == (Decimal("0.00001"), Decimal(count))


@pytest.mark.parametrize(("command", "restart"), FOLLOWERS.items())
@pytest.mark.parametrize(("first", "written"), [((), "0.00001"), (("--resolution=1",), "1")])
def test_an_edit_changes_the_resolution_of_running_agents_only_on_request(
    here, command, restart, first, written
):
    assert write(here, command, SEPARATOR, *first).exit_code == 0
    finer = SEPARATOR.replace("0.42,0.01", "0.43,0.0001")
    refusal = str(write(here, command, finer).exception)
    assert f"add --resolution {written};" in refusal and refusal.endswith("add --resolution 0.000001")
    assert file_of_the_well(here) == (Decimal(written), Decimal("0.42"))

    assert restart not in write(here, command, finer, f"--resolution={written}").output
    assert file_of_the_well(here) == (Decimal(written), Decimal("0.43"))

    assert restart in write(here, command, finer, "--resolution=0.000001").output
    assert file_of_the_well(here) == (Decimal("0.000001"), Decimal("0.43"))
