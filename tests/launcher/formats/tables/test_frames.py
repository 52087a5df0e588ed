import subprocess
import sys
from decimal import Decimal

import numpy
import pandas
import pytest
from pandas import DataFrame

from wbagent import InputError
from wbagent.files.netfile import amend
from wblaunch import ReadOptions, balance, read_intervals
from wblaunch.formats import read_given

RING = {"from": ["a", "b"], "to": ["b", "a"]}


def loaded(frame, **options):
    return read_given(frame, ReadOptions(**options), amend)


def edges(frame, **options):
    return [(edge.tail, edge.head, edge.upper) for edge in loaded(frame, **options).network.edges]


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (RING | {"Capacity (t/h)": [5.0, None], "colour": ["red", "blue"]}, {}),
        (RING | {"count": [100.5, numpy.nan], "sigma": ["2%", None], "name": ["=x", " y "]}, {}),
        (RING | {"upper": [numpy.inf, 1.234], "lower": [1e-3, 0.1 + 0.2]}, {}),
        (RING | {"flow": ["10 ± 2", "Bad"]}, {}),
        (RING | {"upper": pandas.array([3, None], "Int64"), "two_way": [True, False]}, {}),
        (RING | {"upper": numpy.array([0.1, 1234567], "float32")}, {}),
        (RING | {"upper": pandas.array([0.1, None], "Float32")}, {}),
        (RING | {"upper": [Decimal("2.50"), None]}, {}),
        (RING | {"lower": ["1,5", "0,5"]}, {}),
        ({"von": pandas.Categorical([1, 2]), "nach": [2, 1]}, {"from_column": "von", "to_column": "nach"}),
        (
            {"from": ["a", None, "# b", "Total"], "to": ["b", None, None, None], "upper": [4, None, None, 4]},
            {},
        ),
    ],
)
def test_a_frame_reads_as_its_csv_does(tmp_path, columns, options):
    frame, path = DataFrame(columns), tmp_path / "net.csv"
    frame.index += 2
    frame.to_csv(path, index=False)
    network, notes = loaded(path, **options)
    notes = [note.replace(str(path), "the data frame").replace("line ", "row ") for note in notes]
    assert loaded(frame, **options) == (network, notes)


def test_ids_that_became_floats_are_whole_again():
    frame = DataFrame({"from": [1, 2, None], "to": [2, 1, None]})
    assert edges(frame) == edges(frame.astype("float32")) == [("1", "2", None), ("2", "1", None)]


@pytest.mark.parametrize("blank", [None, numpy.nan, pandas.NA, pandas.NaT, Decimal("NaN")])
def test_every_kind_of_missing_value_is_a_blank(blank):
    network, notes = loaded(DataFrame(RING | {"upper": pandas.Series([blank, 2], dtype=object)}))
    assert ([edge.upper for edge in network.edges], notes) == ([None, 2], [])


def test_a_number_has_a_decimal_point_whatever_the_text_beside_it_has():
    frame = DataFrame(RING | {"upper": [1.234, "2,5"]})
    for options in ({}, {"decimal": "comma"}):
        assert [upper for *_, upper in edges(frame, **options)] == [Decimal("1.234"), Decimal("2.5")]


def test_the_ends_may_be_in_the_index():
    frame = DataFrame(RING | {"upper": [1, 2]})
    for indexed in (
        frame.set_index("from"),
        *(frame.set_index([*RING], drop=drop) for drop in (True, False)),
    ):
        assert loaded(indexed) == loaded(frame)


def test_names_of_columns_need_not_be_text():
    assert edges(DataFrame([("a", "b", 3)]), from_column=0, to_column=1, upper_column=2) == [("a", "b", 3)]
    grouped = DataFrame(RING | {"upper": [1, 2]}).groupby([*RING]).agg(["sum"]).reset_index()
    assert edges(grouped, upper_column="upper sum") == [("a", "b", 1), ("b", "a", 2)]


@pytest.mark.parametrize(
    ("frame", "start"),
    [
        (DataFrame(), "the data frame: there are no edges"),
        (DataFrame(columns=[*RING]), "the data frame: there are no edges"),
        (DataFrame([(1, 2)]), "the data frame: no header names .* '0', '1': .* with ReadOptions.from_column"),
        (
            DataFrame(RING | {"upper": [1, "x"]}, ["p", "q"]),
            "the data frame, row 'q', column 'upper': expected",
        ),
        (DataFrame(RING | {"lower": [1, -numpy.inf]}, [7, 3]), "the data frame, row 3, column 'lower'"),
        (DataFrame(RING | {"upper": [[1], 2]}), "the data frame, row 0, column 'upper'"),
        (
            DataFrame({"from": ["a", None], "to": ["b", "a"]}),
            "the data frame, row 1, column 'from': the cell is",
        ),
        (
            DataFrame(RING | {"upper": [9, "x"]}).set_index([*RING]),
            r"the data frame, row \('b', 'a'\)",
        ),
        (DataFrame([(1, 2, 3)], columns=["from", "to", "to"]), "the data frame: 'to', 'to' could each be"),
        (pandas.Series([1]), "network: expected a networkx graph, a data frame"),
    ],
)
def test_an_error_names_the_row_by_its_label(frame, start):
    with pytest.raises(InputError, match=f"^{start}"):
        balance(frame, simulate=True)


def test_an_option_for_files_is_refused():
    with pytest.raises(InputError, match="--sheet does not apply to a data frame"):
        loaded(DataFrame(RING), sheet="one")


def test_nodes_and_links_may_be_frames_too():
    nodes = DataFrame({"supply": [2, -2]}, ["a", "b"])
    for table in (nodes, nodes.rename_axis("id"), nodes.reset_index(names="node")):
        network, notes = loaded(DataFrame(RING), nodes=table, communication=DataFrame(RING))
        assert ([node.supply for node in network.nodes], len(network.communication), notes) == (
            [2, -2],
            2,
            [],
        )


def test_the_default_index_is_not_taken_for_ids():
    with pytest.raises(InputError, match="the data frame of nodes: no header names the column 'id'"):
        loaded(DataFrame({"from": [0], "to": [1]}), nodes=DataFrame({"supply": [2, -2]}))


def test_intervals_come_from_a_column_or_from_readings():
    def counts(intervals):
        return {label: [edge.count for edge in each.network.edges] for label, each in intervals.items()}

    long = DataFrame({"hour": [8, 8, 9, 9], "from": [*"abab"], "to": [*"baba"], "count": [1, 2, 3, 4]})
    assert counts(read_intervals(long, column="hour")) == {"8": [1, 2], "9": [3, 4]}
    named, wide = DataFrame(RING | {"name": ["p", "q"]}), DataFrame({"p": [1, 3], "q": [2, 4]}, [8, 9])
    for table in (wide, wide.reset_index(names="hour").set_axis([5, 6])):
        assert counts(read_intervals(named, ReadOptions(counts=table))) == {"8": [1, 2], "9": [3, 4]}
    with pytest.raises(InputError, match="--counts: the data frame has 2 rows"):
        loaded(named, counts=wide)


def test_polars():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame(RING | {"upper": polars.Series([1.1, None], dtype=polars.Float32)})
    assert edges(frame) == [("a", "b", Decimal("1.1")), ("b", "a", None)]


@pytest.mark.slow
def test_the_product_does_not_import_pandas():
    code = "import sys, wblaunch as w; w.balance(w.generate_network(), simulate=True).table(); "
    code += "print(*sys.modules)"
    assert "pandas" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()
