"""The many spellings of what is easy to misread: errors, units, placeholders, failed formulas and dust."""

import json
from decimal import Decimal

import networkx
import pytest

from support.workbooks import open_document, styled, workbook
from wbagent import InputError
from wblaunch.formats import ReadOptions, from_graph

WIDER = """U95; U_95 (t/h); u99; U (k=2); Expanded uncertainty; Uncertainty k=2
Uncertainty (k = 1,96); CI; CI95; 95% CI; ci_95_halfwidth; half-width; Half Width (t/h)
ConfidenceInterval; Margin of error; MOE; ±95%; ± (95 %); 2σ; 2 sigma; two-sigma; 1.96*SD; sd x2
sigma (2s); error_95; Error (95 per cent); Uncertainty (0.95); Variance; σ²; sigma^2; MPE
Tolerance (3 sigma); Accuracy % FS; Accuracy (%FS); accuracy_pct_fs; Accuracy (% F.S.)
Error (% full scale); % of span; Accuracy (% URL); Accuracy (% of max flow)
Error [% of capacity]; Accuracy (percent of range); Uncertainty (2%)"""  # noqa: RUF001


def table(header, cells):
    return f"from|to|count|{header}\na|b|100|{cells}\n"


@pytest.mark.parametrize("header", WIDER.replace("\n", "; ").split("; "))
def test_an_error_that_is_not_one_sigma_is_refused_unless_it_is_set_aside(read, refusal, header):
    assert "one standard deviation" in refusal(table(header, 2))
    assert read(table(header, 2), sigma_column="").network.edges[0].sigma is None
    with pytest.raises(InputError, match="one standard deviation"):
        from_graph(networkx.DiGraph([(1, 2, {"count": 100, header: 2})]))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("accuracy", "2% FS"),
        ("accuracy", "±0.5 % of span"),
        ("uncertainty", "1.96 (95%)"),
        ("uncertainty", "2 (k=2)"),
        ("uncertainty|k", "2|2"),
        ("uncertainty|Confidence level", "2|95%"),
        ("accuracy|accuracy unit", "2|% FS"),
        ("95% CI", "98-102"),
    ],
)
def test_so_is_one_that_says_so_in_its_row(refusal, header, cells):
    assert "one standard deviation" in refusal(table(header, cells))


@pytest.mark.parametrize("cell", ["100 ± 2 (95%)", "100 (98-102)", "100(2)"])
def test_or_after_its_count(refusal, cell):
    assert "line 2, column 'count'" in refusal(f"from,to,count\na,b,{cell}\n")


@pytest.mark.parametrize(
    ("header", "cells", "sigma"),
    [
        ("Uncertainty (k=1)", 3, 3),
        ("Uncertainty (1\u03c3)", 3, 3),
        ("sigma (2023)", 3, 3),
        ("sd (veh/15min)", 3, 3),
        ("Accuracy (% of reading)", 3, 3),
        ("Accuracy (%, 1 sigma)", 3, 3),
        ("accuracy", "3% rdg", 3),
        ("sigma|U95", "3|6", 3),
        ("uncertainty|k", "3|0", 3),
        ("variance", -3, None),
        ("speed variance", 3, None),
        ("confidence", 0.9, None),
        ("CI", "north", None),
    ],
)
def test_what_only_looks_like_one(read, header, cells, sigma):
    assert read(table(header, cells)).network.edges[0].sigma == sigma


def test_a_sigma_that_is_given_takes_its_place(read):
    assert read(table("U95", 2), sigma=1).network.edges[0].sigma == 1


def test_an_error_under_an_unknown_name_is_offered(read):
    assert "took no sigmas from 'SE'; --sigma-column SE" in read(table("SE", 2)).notes


def counts_in(*units):
    return "from,to,count\n" + "".join(f"a,b,5 {unit}\n" for unit in units)


@pytest.mark.parametrize(
    "pair",
    ["MWh mWh", "MJ mJ", "ML/d mL/d", "ML ml", "Mg/h mg/h", "Mt/y mt/y", "Mt MT", "MVA mVA", "Mm3/d mm3/d"],
)
def test_a_prefix_has_its_case(refusal, pair):
    assert "the unit is {1!r}, but it is {0!r}".format(*pair.split()) in refusal(counts_in(*pair.split()))
    assert "the unit is" in refusal("from,to,count ({}),sigma ({})\na,b,5,1\n".format(*pair.split()))


@pytest.mark.parametrize("pair", ["GB/s Gb/s", "kB/s kb/s", "MBps Mbps", "MB Mb", "B/s b/s", "MB/s Mbit/s"])
def test_a_byte_is_no_bit(refusal, pair):
    assert "the unit is" in refusal(counts_in(*pair.split()))


@pytest.mark.parametrize(
    "units",
    [
        "T/H t/h",
        "KG/H kg/h",
        "KW kW kw",
        "MW mw",
        "ml mL",
        "MT/H mt/h",
        "Mbps mbps Mb/s Mbit/s",
        "MB/s MByte/s",
    ],
)
def test_other_capitals_change_nothing(read, units):
    assert {edge.count for edge in read(counts_in(*units.split())).network.edges} == {5}


@pytest.mark.parametrize(
    "count", ["-1", "-99", "-999.25", "-9999.0", "-99999999", "9999", "99999.9", "-32768", "65535"]
)
@pytest.mark.parametrize("options", [{}, {"default_lower": 0}])
def test_a_placeholder_gets_a_note(read, count, options):
    assert "stands for no reading" in read(f"from,to,count\na,b,420\nb,a,{count}\n", **options).notes


@pytest.mark.parametrize("counts", [(12000, 9999), (-40, -1), (420, -20), (50, 99)])
def test_a_likely_reading_gets_none(read, counts):
    assert "stands for" not in read("from,to,count\na,b,{}\nb,a,{}\n".format(*counts)).notes


@pytest.mark.parametrize(
    "error", ["#WERT!", "#¡VALOR!", "#ЗНАЧ!", "#NOM?", "Fehler:502", "Err:502", "inf", "0x1F"]
)
def test_a_column_of_bad_numbers_is_not_taken_for_text(refusal, error):
    assert "line 2, column 'cost'" in refusal(f"from,to,cost\na,b,{error}\nb,a,{error}\n")


def shown_as(text, value=None, kind="float"):
    """A cell of an open document, with a comment before its text."""
    typed = f'office:value-type="{kind}" office:value="{value}"'
    if value is None:
        typed = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
    comment = "<office:annotation><text:p>5 kg</text:p></office:annotation>"
    return f"{typed}>{comment}<text:p><text:span>{text}</text:span></text:p>".encode()


@pytest.mark.parametrize("error", ["#ARVO!", "錯誤:502", "#NV", ""])
@pytest.mark.parametrize("key", ["upper", "cost", "to"])
def test_an_error_cell_is_refused_in_any_language(refusal, error, key):
    row = {"from": "b", "to": "a", "upper": 5, "cost": 1}
    book = open_document([row, row.values(), (row | {key: shown_as(error)}).values()])
    assert f"row 3, column '{key}'" in refusal(book)


@pytest.mark.parametrize(
    ("code", "text", "value", "sigma"),
    [
        ("0.0%", "2,0<text:s/>%", 0.02, 6),
        ('"±"0" %"', "±2 %", 2, 6),
        ('0" t/h"', "2 t/h", 2, 2),
        ('0" kg/h"', "2 kg/h", 2, "the unit is 'kg/h'"),
        ('0" % FS"', "2 % FS", 2, "one standard deviation"),
        ('0%" FS"', "2% FS", 0.02, "one standard deviation"),
    ],
)
def test_a_format_means_the_same_in_either_workbook(read, refusal, code, text, value, sigma):
    header, row = ["from", "to", "count (t/h)", "sigma"], ["a", "b", 300]
    cell = shown_as(text, value, "percentage" if value < 1 else "float")
    for book in (
        workbook(S=[header, [*row, styled(value, 1)]], formats=[code]),
        open_document([header, [*row, cell]]),
    ):
        assert (
            sigma in refusal(book) if isinstance(sigma, str) else read(book).network.edges[0].sigma == sigma
        )


def test_currencies_in_formats_must_agree(refusal):
    def rows(first, second):
        return [["from", "to", "cost"], ["a", "b", first], ["b", "a", second]]

    excel = workbook(S=rows(styled(2, 1), styled(3, 2)), formats=['"$"#,##0.00', "0\\ [$€-407]"])
    for book in (
        excel,
        open_document(rows(shown_as("$2.00", 2, "currency"), shown_as("3 €", 3, "currency"))),
    ):
        assert "the unit is '€', but it is '$'" in refusal(book)


def test_dust_costs_a_bound_no_step(read):
    content = (
        f"from,to,lower,upper\na,b,{0.1 + 0.2},{100.1 - 99.8}\nb,a,{0.1 + 0.2 - 0.3},{1 / 3}\nb,a,1e-9,\n"
    )
    reading = read(content, resolution="0.1")
    bounds = [(str(edge.low), str(edge.high)) for edge in reading.network.edges]
    assert bounds == [("0.3", "0.3"), ("0", "0.3"), ("0.1", "None")]
    assert "0.30000000000000004 as 0.3" in reading.notes


def test_a_fraction_is_no_dust_however_large_the_rest():
    graph = networkx.DiGraph([(1, 2, {"count": 1e13})])
    networkx.set_node_attributes(graph, {1: 0.25, 2: -0.25}, "supply")
    with pytest.raises(InputError, match=r"expected a whole number, not 0\.25"):
        from_graph(graph)


def test_a_tiny_cost_keeps_its_digits(read):
    [edge] = read("from,to,cost\na,b,1.2345678901234567e-20\n").network.edges
    assert edge.cost == Decimal("1.2345678901e-20")


@pytest.mark.parametrize("word", ["Inf", "+INF", "inf", "Infinity", "NaN", "1e+03"])
def test_numbers_as_programs_write_them_in_gml(read, word):
    reading = read(f"graph [ directed 1 node [ id 1 inf 2 ] edge [ source 1 target 1 capacity {word}] ]")
    assert reading.edges == [("1", "1", None, 1000 if "3" in word else None)]


@pytest.mark.parametrize(
    "header", ["EndNodes1,EndNodes2", "Vertex 1,Vertex 2", ":START_ID,:END_ID", "FNODE_,TNODE_"]
)
def test_the_ends_as_other_programs_name_them(read, header):
    assert read(f"{header}\na,b\n").edges == [("a", "b", None, None)]


@pytest.mark.parametrize(
    "nodes", ['"","supply"\n"a",2\n"b",-2\n', "Unnamed: 0,supply\na,2\nb,-2\n", ",id,supply\n0,a,2\n1,b,-2\n"]
)
def test_the_index_of_a_data_frame_is_the_id_if_nothing_else_is(read, tmp_path, nodes):
    (tmp_path / "nodes").write_text(nodes)
    assert read("from,to\na,b\n", nodes=tmp_path / "nodes").supplies == {"a": 2, "b": -2}


@pytest.mark.parametrize(
    ("names", "link", "ends"),
    [("ab", (1, 0), ("b", "a")), ("ab", "ba", ("b", "a")), ("aa", (1, 0), ("1", "0"))],
)
def test_the_links_of_a_diagram(read, names, link, ends):
    content = {"nodes": [{"name": name} for name in names], "links": [{"source": link[0], "target": link[1]}]}
    assert [edge[:2] for edge in read(json.dumps(content), directed=True).edges] == [ends]


@pytest.mark.parametrize(
    "content",
    [
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 2 target 1 ] ]",
        '<graphml><graph><edge source="2" target="1"/></graph></graphml>',
    ],
)
def test_any_file_of_a_graph_can_be_taken_as_directed(read, refusal, content):
    assert read(content, directed=True).edges == [("2", "1", None, None)]
    assert "--directed does not go with --undirected" in refusal(content, directed=True, undirected=True)
    with pytest.raises(InputError, match="--directed does not apply"):
        from_graph(networkx.Graph([(1, 2)]), ReadOptions(directed=True))
