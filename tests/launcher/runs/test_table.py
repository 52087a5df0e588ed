import io

import pandas
import pytest

from wbagent import Network
from wblaunch import balance, load_run
from wblaunch.runs.flowfile import flows_as_csv

RING = [{"from": "=a", "to": "007", "upper": 5}, {"from": "007", "to": "=a", "lower": 2, "name": "-x"}]


def test_text_is_plain_and_blanks_are_none(tmp_path):
    run = balance(Network(edges=RING), simulate=True, out=tmp_path / "run")
    assert run.table() == [
        {"from": "=a", "to": "007", "flow": 2, "lower": 1, "upper": 5, "name": None},
        {"from": "007", "to": "=a", "flow": 2, "lower": 2, "upper": None, "name": "-x"},
    ]
    assert load_run(tmp_path / "run").table() == run.table()


@pytest.mark.parametrize("resolution", [1, 0.1])
def test_pandas_makes_of_it_what_it_makes_of_the_file(resolution):
    counts = zip("abc", "bca", (10, 12.5, 11), strict=True)
    edges = [{"from": a, "to": b, "count": count, "sigma": 1, "upper": 99} for a, b, count in counts]
    run = balance(Network(edges=edges, resolution=resolution), simulate=True)
    saved = pandas.read_csv(io.StringIO(flows_as_csv(run.network, run.flows, run.result.statistics)))
    table = pandas.DataFrame(run.table())
    assert list(table) == list(saved)
    assert table["flow_sigma"].tolist() == [0.5774] * 3
    pandas.testing.assert_frame_equal(table.dropna(axis=1, how="all"), saved.dropna(axis=1, how="all"))
