import json
from pathlib import Path

import pytest

from support.agents import PAIR, numbered, solved, started
from support.limits import files_up_to
from support.networks import addressed
from wbagent.errors import Message, Option
from wbagent.model.view import local_views
from wbagent.protocol.core import Core
from wbagent.protocol.links.timing import Timing
from wbagent.store.journal import Journal, as_line, log_file


def test_a_cut_entry_is_an_error_with_the_path_and_spoils_no_other(tmp_path):
    path = tmp_path / "log"
    with log_file(path) as write:
        with pytest.raises(OSError, match="too large") as caught, files_up_to(5):
            write({"event": "first"})
        write({"event": "second"})
    assert caught.value.filename == str(path)
    assert path.read_text() == '{"eve\n{"event": "second"}\n'


@pytest.mark.parametrize(
    "rotate", [lambda path: path.rename(f"{path}.1"), Path.unlink, lambda path: path.write_text("")]
)
def test_a_log_can_be_rotated(tmp_path, rotate):
    path = tmp_path / "log"
    with log_file(path) as write:
        write({"n": 1})
        rotate(path)
        write({"n": 2})
    assert path.read_text() == '{"n": 2}\n'


def test_flows_that_were_lost_are_written_again(tmp_path):
    core, failures = Core(local_views(PAIR, "a")["a"], Timing.of(PAIR), numbered(1), None), []
    with log_file(tmp_path / "log") as write:
        with files_up_to(0):
            journal = Journal(write, core, "net", 0, failures.append)
        journal.sample(1)
    assert len(failures) == 2
    assert json.loads((tmp_path / "log").read_text())["flows"] == {"0": 1, "1": 4}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")
async def test_an_agent_with_a_full_log_warns_once_and_gets_its_verdict(caplog):
    net, warning = addressed(PAIR), "/dev/full: the log lacks entries: No space left on device"
    (a, _), (b, _) = await started(net, "a", log=Path("/dev/full")), await started(net, "b")
    assert [result.get("warnings", []) for result in await solved(net, a, b)] == [[warning], []]
    assert caplog.text.count(warning) == 1


async def test_a_disk_that_fills_inside_the_last_entry_is_in_the_result(tmp_path):
    path = tmp_path / "log"
    task, agent = await started(addressed(PAIR), "a", log=path)
    agent.stop("enough")
    with files_up_to(path.stat().st_size + 20):
        result = await task
    assert path.read_text().splitlines()[-1] == '{"event": "end", "ti'
    assert result.warnings == [f"{path}: the log lacks entries: File too large"]


@pytest.mark.parametrize("text", ["plain", 'a, "b": c\n', "Zürich", "\udcff", Message("a ", Option("out"))])
def test_a_line_is_spelt_as_the_json_module_spells_it(text):
    entry = {"event": text, "time": 1797868527.723416, "flows": {"0": -(10**30)}, "rest": [None, True, {}]}
    assert as_line(entry) == json.dumps(entry).encode() + b"\n"
