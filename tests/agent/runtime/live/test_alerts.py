"""The example alerts, on metrics as a real agent writes them."""

import re
import shutil
import subprocess

import pytest
import yaml

from support.agents import until
from support.live import driver, pair
from support.networks import ROOT
from wbagent.runtime.live.stall import Wait
from wbagent.runtime.live.status import routes

pytestmark = pytest.mark.skipif(not shutil.which("promtool"), reason="no promtool")

ALERTS = ROOT / "configs/prometheus-alerts.yml"
STALL = Wait(epoch="2-0", task="join", neighbours=["b"], since=0, seconds=90, stalled=True)


def promtool(*arguments):
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr


def test_promtool_accepts_the_rules():
    promtool("check", "rules", "--lint-fatal", ALERTS)


def scenario(name, status, firing, *, minutes=35, overrides=()):
    """The agent stands so for a while. Exactly the alerts in `firing` fire then, with those extra labels."""
    lines = routes(lambda: status, {})["/metrics"]().text.splitlines()
    samples = dict(line.rsplit(" ", 1) for line in lines if line[0] != "#") | {'up{job="wbagent"}': 1}
    series = {each: f"{value}+0x{2 * minutes}" for each, value in samples.items()} | dict(overrides)
    names = re.findall(r"alert: (\w+)", ALERTS.read_text())
    return {
        "name": name,
        "interval": "30s",
        "input_series": [{"series": each, "values": values} for each, values in series.items()],
        "promql_expr_test": [
            {
                "expr": 'count by (alertname, neighbour) (ALERTS{alertstate="firing"})',
                "eval_time": f"{minutes}m",
                "exp_samples": [
                    {"labels": f'{{alertname="{alert}"{labels}}}', "value": 1}
                    for alert in names
                    if (labels := firing.get(alert.removeprefix("Wbagent"))) is not None
                ],
            }
        ],
    }


@pytest.mark.asyncio(loop_factories=["uvloop"])
async def test_each_alert_fires_for_its_fault_alone(tmp_path):
    def changed(**changes):
        return well.model_copy(update=changes)

    def with_b(**changes):
        return changed(neighbours={"b": well.neighbours["b"].model_copy(update=changes)})

    one, other = pair()
    async with driver(one) as a, driver(other):
        await until(lambda: a.status().ready)
        well = a.status()
    about_b, answering = ',neighbour="b"', {'wbagent_answers_total{node="a"}': "0+5x70"}
    tests = [
        scenario("well", well, {}),
        scenario("down", well, {"Down": ""}, overrides={'up{job="wbagent"}': "0+0x70"}),
        scenario("busy", changed(ready=False), {}, overrides=answering),
        scenario(
            "stalled", changed(ready=False, waiting=STALL), {"NoAnswer": "", "WaitingForNeighbour": about_b}
        ),
        scenario("infeasible", changed(outcome="infeasible"), {"Infeasible": ""}),
        scenario("crashed", with_b(state="absent"), {"NeighbourLost": about_b}),
        scenario("one-way", with_b(state="one-way"), {"NeighbourLost": about_b}),
        scenario("just stopped", with_b(state="absent", left=True), {}, minutes=10),
        scenario("long stopped", with_b(state="absent", left=True), {"NeighbourLeft": about_b}),
        scenario("bad file", changed(reloads=well.reloads.after("a fault")), {"FileRefused": ""}),
        scenario("twin", changed(warnings=["two agents"]), {"Warning": ""}),
    ]
    suite = {"rule_files": [str(ALERTS)], "evaluation_interval": "30s", "tests": tests}
    (tmp_path / "tests.yml").write_text(yaml.safe_dump(suite))
    promtool("test", "rules", tmp_path / "tests.yml")
    covered = {each["labels"] for test in tests for each in test["promql_expr_test"][0]["exp_samples"]}
    assert len(covered) == ALERTS.read_text().count("- alert:")
