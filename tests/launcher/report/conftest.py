import pytest

from wbagent.model.network import Network
from wblaunch import runner
from wblaunch.networks.generate import generate
from wblaunch.runs.folder import load_run

NAMES = ["<script>", "$x^2$", "[bold]", "=1+1", "_a", "../x", "日本", "$\\no$", '"&']


@pytest.fixture
def simulated(tmp_path):
    """Simulates a network into a folder, and reads the run back from there."""

    def simulate(network, name="run", **limits):
        runner.simulate(Network.model_validate(network), out=tmp_path / name, **limits)
        return load_run(tmp_path / name)

    return simulate


@pytest.fixture
def lossy():
    return generate("random", 6, seed=1).model_dump() | {"faults": {"drop": 0.4, "seed": 1}}


@pytest.fixture
def names():
    return NAMES


@pytest.fixture
def hostile():
    """An infeasible ring whose node names all mean something to some language."""
    edges = [{"from": a, "to": b, "upper": 9} for a, b in zip(NAMES, NAMES[1:] + NAMES[:1], strict=True)]
    edges[-1] |= {"lower": 5}
    edges[0] |= {"upper": 3}
    return {"edges": edges}
