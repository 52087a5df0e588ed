"""What a rule can learn of its run, when it counts as stuck, and the copy that its folder keeps."""

from pathlib import Path

import pytest

from support.networks import addressed
from support.rules import FLOWS_OF_LAST, RING, SOURCE, flows
from wbagent import InputError, Rule
from wblaunch import balance, load_run
from wblaunch.deploy.parts import split_files


class Patient(Rule):
    """It has an `id` and a `round` of its own, and holds its surplus until round 300."""

    id, round = "mine", "too"

    def __init__(self):
        self.node = self.run_context.id

    def push(self, surplus, edges):
        assert (self.id, self.round) == ("mine", "too")
        assert self.node in set("abcd") - {edge.peer for edge in edges}
        onward = [edge for edge in edges if edge.outgoing][-1]
        return [(onward, surplus)] if self.run_context.round >= 300 else []


def test_a_rule_reads_its_node_and_round_and_may_be_given_longer():
    assert balance(RING, simulate=True, algorithm=Patient).outcome == "undecided"
    run = balance(RING, simulate=True, algorithm=Patient, stuck_rounds=301)
    assert (flows(run), run.result.rounds, run.network.version) == (FLOWS_OF_LAST, 303, 4)
    assert split_files(addressed(run.network))["a"].stuck_rounds == 301


def test_a_rule_may_be_given_less_long():
    ended = [balance(RING, simulate=True, algorithm="mine.py:Idle", stuck_rounds=n) for n in (10, None)]
    assert ended[1].result.verdict_rounds - ended[0].result.verdict_rounds == 190
    with pytest.raises(InputError, match=r"^stuck_rounds: "):
        balance(RING, simulate=True, stuck_rounds=0)


def test_a_rule_keeps_a_run_context_of_its_own():
    class Own(Rule):
        @property
        def run_context(self):
            return "mine"

        def push(self, surplus, edges):
            assert self.run_context == "mine"
            return [([edge for edge in edges if edge.outgoing][-1], surplus)]

    assert flows(balance(RING, simulate=True, algorithm=Own)) == FLOWS_OF_LAST


def test_the_folder_keeps_the_source_as_it_was_loaded_and_never_imports_it(here):
    text = "import pathlib, mine\npathlib.Path(__file__).write_text('edited')\nclass Next(mine.Last): pass\n"
    (here / "other.py").write_text(text)
    balance(RING, simulate=True, algorithm="other.py:Next", out="run")
    assert {path.name: path.read_text() for path in Path("run/source").iterdir()} == {
        "other.py": text,
        "mine.py": SOURCE,
    }
    assert load_run("run").outcome == "balanced"
    with pytest.raises(InputError, match="whose code no network file can load"):
        balance("run/network.yaml", simulate=True)
    assert Path("run/source/other.py").read_text() == text  # an import would have edited it


def test_a_class_from_python_is_kept_with_the_file_that_defines_it():
    balance(RING, simulate=True, algorithm=Patient, max_rounds=1, out="run")
    assert Path("run/source/Patient.py").read_text() == Path(__file__).read_text()
    balance(RING, simulate=True, algorithm="round-robin", max_rounds=1, out="built-in")
    assert not Path("built-in/source").exists()
