"""The overview of many intervals: its page, its diagram and its workbook."""

import re
import shutil
import zipfile
from datetime import datetime, timedelta
from html import escape
from itertools import combinations, pairwise
from random import Random
from xml.etree import ElementTree

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from support.browser import browser_window
from support.commands import call, run
from support.networks import ROOT
from wbagent.errors import InputError
from wblaunch.records.series import EdgeKey, Finding, Index, Interval
from wblaunch.report.overview import workbook, write_overview
from wblaunch.report.overview.charts import TimeAxis
from wblaunch.report.overview.figures import finding_figure, global_test_figure
from wblaunch.report.overview.history import read_history, through, zone_of
from wblaunch.report.overview.sankey import sankey
from wblaunch.runs.flowfile import as_csv, written
from wblaunch.runs.series import Series, index_of
from wblaunch.wording.findings import NOTHING_FOUND

NAMES = [
    "=1+1",
    "007",
    "1e5",
    "http://x.example",
    "<script>",
    "$a$",
    "日本",
    "2026-03-04",
    "{=A1}",
    "<r>x</r>",
]
NAMES += ["'quoted", "long" * 60]
HEADER = ["time", "from", "to", "flow", "lower", "upper", "name", "count"]


def hours(number):
    return [f"{datetime(2026, 1, 1) + timedelta(hours=n):%Y-%m-%d %H:%M}" for n in range(number)]


def series_of(folder, rows, totals=(), **index):
    """A row has a label, two ends, a name, a flow and a count."""
    table = [HEADER, *([*row[:3], row[4], 0, None, row[3], row[5]] for row in rows)]
    (folder / "flows.csv").write_text(as_csv(map(written, row) for row in table), "utf-8")
    test = {"outcome": "balanced", "chi_square": 1, "degrees_of_freedom": 1, "p_value": 0.3}
    intervals = [Interval(label=label, **test) for label in dict.fromkeys(row[0] for row in rows)]
    return Series(Index(column="time", folders={}, **{"intervals": intervals} | index), totals, folder)


def finding(name, since, until=None, edge=None, number=1):
    kind, key = ("meter", EdgeKey(*edge, name, 0)) if edge else ("leak", None)
    return Finding(finding=number, kind=kind, name=name, since=since, until=until, size=0.04, z=9, edge=key)


def words(page):
    return " ".join(re.sub(r"<[^>]*>", "", page.read_text("utf-8").partition("<body>")[2]).split())


def sheets(path):
    book = CalamineWorkbook.from_path(path)
    return {
        name: book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in book.sheet_names
    }


def values(chart, path):
    """Reads a path's points off the chart's scale, as a reader would."""
    ticks = sorted((10 * y, float(text.replace(",", ""))) for y, text in chart.ticks)
    return np.interp([float(y) for y in re.findall(r",(-?\d+)", path)], *zip(*ticks, strict=True))


@pytest.fixture
def odd(tmp_path):
    """A chain whose nodes, meters and intervals all have names that mean something to some program."""
    edges = [(tail, head, tail) for tail, head in pairwise([*NAMES, "end"])]
    rows = [(label, *edge, 7, 7.5) for label in NAMES for edge in edges]
    findings = [finding(name, name, edge=ends) for *ends, name in edges]
    findings.append(finding("<script>", "007", "1e5", number=2))
    totals = [("all", *edge, 90, 84, 12, 12) for edge in edges]
    return series_of(tmp_path, rows, totals, findings=findings, notes=["A <script> note."])


@pytest.fixture
def small(tmp_path):
    return series_of(tmp_path, [(label, "a", "b", None, 1, 1) for label in "12345"], findings=[])


def test_names_stay_text_and_numbers_are_numbers(odd, tmp_path):
    page, book = write_overview(odd, tmp_path)
    assert not re.search("<script|<r>", page.read_text("utf-8"))
    assert [name for name in NAMES if escape(name).replace("#x27", "#39") not in words(page)] == []
    assert "cannot tell that from any of these" in words(page)
    found = sheets(book)
    assert list(found) == ["findings", "totals", "flows"]
    assert found["findings"][1] == [1, "meter", "=1+1", "=1+1", "", 0.04, 9]
    assert [row[3:6] for row in found["totals"][1:]] == [[name, 90, 84] for name in NAMES]
    assert found["flows"][:2] == [HEADER, ["=1+1", "=1+1", "007", 7, 0, "", "=1+1", 7.5]]


@pytest.mark.parametrize(("most", "lengths"), [(2, [2, 2, 1]), (5, [5])])
def test_a_long_table_goes_on_in_further_sheets(small, tmp_path, monkeypatch, most, lengths):
    monkeypatch.setattr(workbook, "MOST_ROWS", most)
    flows = [rows for name, rows in sheets(write_overview(small, tmp_path)[1]).items() if "flows" in name]
    assert [(rows[0], len(rows) - 1) for rows in flows] == [(HEADER, length) for length in lengths]
    assert [row[0] for rows in flows for row in rows[1:]] == list("12345")


def test_it_replaces_its_own_files_and_no_others(small, tmp_path):
    page, book = write_overview(small, tmp_path / "out/week.html")
    assert (book, NOTHING_FOUND in words(page)) == (tmp_path / "out/week.xlsx", True)
    write_overview(small, page)
    with zipfile.ZipFile(book) as old:
        saved = re.sub(b"(?<=<cp:lastModifiedBy>)[^<]*", b"Ann", old.read("docProps/core.xml"))
    with zipfile.ZipFile(book, "w") as edited:
        edited.writestr("docProps/core.xml", saved)
    page.unlink()
    for content in (book.read_bytes(), b"mine"):
        book.write_bytes(content)
        with pytest.raises(InputError, match=r"week\.xlsx is not from a report.*--force"):
            write_overview(small, page)
        assert (page.exists(), book.read_bytes()) == (False, content)
    assert "flows" in sheets(write_overview(small, page, force=True)[1])


def test_the_page_says_which_intervals_it_lacks(tmp_path):
    intervals = [Interval(label="mon", outcome="balanced"), Interval(label="tue", outcome="infeasible")]
    totals = [("all", "a", "b", None, None, 5, 1, 0)]
    series = series_of(tmp_path, [("mon", "a", "b", None, 5, None)], totals, intervals=intervals, not_begun=3)
    text = words(write_overview(series, tmp_path)[0])
    assert re.search(
        "no readings. 1 interval is infeasible [^.]*: tue. 3 more intervals were not begun", text
    )
    assert "Do the readings agree" not in text


@pytest.mark.parametrize(("failed", "is_said"), [(2, False), (10, True)])
def test_no_findings_is_no_all_clear_if_the_readings_often_disagree(tmp_path, failed, is_said):
    test = {"outcome": "balanced", "chi_square": 1, "degrees_of_freedom": 1}
    intervals = [Interval(label=str(n), p_value=0.01 if n < failed else 0.5, **test) for n in range(20)]
    text = words(write_overview(series_of(tmp_path, [], intervals=intervals, findings=[]), tmp_path)[0])
    assert (f"{failed} of 20 intervals" in text, "more than chance" in text) == (True, is_said)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("007,7,", "007,x,", "flows.csv, line 2: .*expected a number"),
        ("007,7,", "007,1e999,", "flows.csv, .*out of range"),
        ("007,7,", f"007,{10**400},", "flows.csv, .*out of range"),
        (",007,7,", ",,7,", "flows.csv, line 2: .*lacks an end"),
        ("\n007,", "\nnever,", "flows.csv: .* no interval 'never'"),
    ],
    ids=["text", "infinite", "huge", "end", "label"],
)
def test_damaged_flows_are_named_and_nothing_is_written(odd, tmp_path, old, new, cause):
    flows = tmp_path / "flows.csv"
    flows.write_text(flows.read_text("utf-8").replace(old, new, 1), "utf-8")
    with pytest.raises(InputError, match=cause):
        write_overview(odd, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_meter_is_told_from_its_twin_and_its_blanks_are_gaps(tmp_path):
    counts = dict(zip("abcde", [100, 100, None, 104, 104], strict=True))
    rows = [
        (label, "x", "y", "M", *pair) for label, count in counts.items() for pair in ((100, count), (5, 6))
    ]
    history = read_history(tmp_path, index_of(series_of(tmp_path, rows)).intervals)
    figure = finding_figure(finding("M", "d", edge="xy"), list(counts), history)
    chart, line = figure.charts[1], figure.charts[1].curves[0].line
    assert (values(chart, line), line.count("M")) == (pytest.approx([0, 0, 4, 4], abs=0.02), 2)
    assert figure.shaded == [pytest.approx((60, 40))]


def test_a_leak_is_measured_round_unmetered_edges_and_allows_for_a_supply(tmp_path):
    """Node b supplies 10, and the second interval lacks a reading."""
    edges = [("in", "a", None, 98, 100), ("a", "b", None, 98, None)]
    rows = [
        (label, *edge)
        for label, out in (("1", 105), ("2", None))
        for edge in (*edges, ("b", "out", None, 108, out))
    ]
    history = read_history(tmp_path, index_of(series_of(tmp_path, rows)).intervals)
    assert zone_of("a", history) == {"a", "b"}
    np.testing.assert_equal(
        np.array(through({"a", "b"}, history, 2)), [[110, 110], [105, np.nan], [108, 108]]
    )


def test_the_global_test_passes_at_1_whatever_its_degrees_of_freedom():
    tests = enumerate([(3.841, 1), (2 * 18.307, 10), (0, 0)])
    intervals = [
        Interval(label=str(n), outcome="balanced", chi_square=c, degrees_of_freedom=d) for n, (c, d) in tests
    ]
    [chart] = global_test_figure(intervals).charts
    assert values(chart, chart.curves[0].line) == pytest.approx([1, 2], abs=0.01)


def test_a_year_is_daily_means_in_a_band_and_one_wild_value_does_not_flatten_it():
    axis, readings = TimeAxis(hours(8760)), np.arange(8760.0) % 24
    chart = axis.chart("", [("", "", readings)])
    assert values(chart, chart.curves[0].line) == pytest.approx([11.5] * 365, abs=0.05)
    assert set(values(chart, chart.curves[0].band).round()) == {0, 23}
    assert {text[-3:] for *_, text in axis.ticks()} == {"-01"}
    pair = axis.chart("", [("", "", np.where(readings < 12, readings, np.nan)), ("", "", readings)])
    assert pair.curves[0].line == pair.curves[1].line
    readings[100] = 1e6
    chart = axis.chart("", [("", "", readings)])
    assert (chart.beyond, float(chart.ticks[-1][1]) <= 100) == (1, True)


def test_a_short_finding_in_a_year_is_shown_hour_by_hour_and_on_the_scale():
    labels, edge = hours(8760), np.full((3, 8760), 100.0)
    edge[0, ::2] += 1
    edge[0, 4000:4003] = 150
    short = finding("M", labels[4000], labels[4002], "ab")
    axis, charts, *_ = finding_figure(short, labels, {short.edge: edge})
    assert (axis.period, axis.labels) == ("", labels[159 * 24 : 174 * 24])
    assert [chart.beyond for chart in charts] == [0, 0]


def test_gross_errors_leave_the_limit_of_the_test_readable():
    chart = TimeAxis("abcd").chart("", [("", "", np.array([0, 1, 100, 900.0]))], rule=1)
    assert [text for _, text in chart.ticks] == ["0.1", "1", "10", "100", "1,000"]
    assert (chart.rule, re.findall(r",(\d+)", chart.curves[0].line)[:3]) == (
        pytest.approx(75),
        ["1000", "750", "250"],
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_diagram_is_in_proportion_and_accounts_for_every_flow(seed):
    """With cycles, loops, parallel edges, tanks, and negative and zero totals."""
    random, nodes = Random(seed), [str(n) for n in range(2 + 3 * seed)]
    totals = {
        EdgeKey(random.choice(nodes), random.choice([*nodes, "(stock)"]), None, n): random.randint(-20, 60)
        for n in range(3 + 6 * seed)
    } | {EdgeKey("0", "1", "dry", 0): 0}
    diagram, sizes = sankey(totals), sorted(abs(flow) for flow in totals.values() if flow)[::-1]
    assert [abs(totals[key]) for key in diagram.bands] + diagram.left_out == sizes
    scales = [bar.height / bar.flow for bar in diagram.bars.values()]
    for key, (path, _) in diagram.bands.items():
        points = np.array(re.findall(r"([\d.]+),(-?[\d.]+)", path), dtype=float)
        top, bottom = np.split(points, 2)
        assert bottom[::-1, 1] - top[:, 1] == pytest.approx(abs(totals[key]) * scales[0], abs=0.011)
        assert (np.diff(top[:, 0]) >= 0).all() and 0 <= points[:, 1].min() < points[
            :, 1
        ].max() <= diagram.height
    assert scales == pytest.approx([scales[0]] * len(scales))
    for one, other in combinations(diagram.bars.values(), 2):
        assert one.x != other.x or one.y + one.height < other.y or other.y + other.height < one.y


def test_a_tank_that_emptied_feeds_its_node_and_a_long_chain_is_folded():
    bars = sankey({EdgeKey("full", "(stock)", None, 0): 3, EdgeKey("empty", "(stock)", None, 0): -2}).bars
    sides = {stop[:2]: bar.x > 0 for stop, bar in bars.items() if stop.kind == "stock"}
    assert sides == {("full", "stock"): True, ("empty", "stock"): False}
    assert sankey({EdgeKey(str(n), str(n + 1), None, 0): 1 for n in range(30)}).pitch > 90
    assert sankey({EdgeKey("a", "b", None, 0): 0}) is None


@pytest.mark.slow
def test_the_command_chooses_the_overview_and_refuses_what_it_would_ignore(here):
    (here / "day.csv").write_text("hour,from,to,count\n7,a,b,100\n7,b,a,90\n8,a,b,140\n8,b,a,151\n")
    call("wblaunch", "check", "day.csv", "--by", "hour", "--out", "checked")
    call("wblaunch", "simulate", "day.csv", "--by", "hour", "--out", "run")
    assert "overview.xlsx: 2 intervals" in call("wblaunch", "report", "checked").stdout
    assert call("wblaunch", "report", "run", "--overview").returncode == 0
    assert list((here / "run").rglob("*.html")) == [here / "run/overview.html"]
    for arguments, cause in {
        "run/1-7 --overview": "not a folder of intervals",
        "run --overview --format png": "--format",
        "run --overview --out x.xlsx": "NAME.html",
    }.items():
        done = call("wblaunch", "report", *arguments.split())
        assert (done.returncode, cause in done.stderr) == (2, True), done.stderr


MISPLACED = """() => [...document.querySelectorAll(".plot, .sankey")].flatMap((figure) => {
  const frame = (figure.matches(".plot") ? figure.closest("section") : figure).getBoundingClientRect();
  const texts = [...figure.querySelectorAll("text")].map((text) => [text, text.getBoundingClientRect()]);
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  return texts.filter(([text, box]) => box.width && (
    box.height < 10 || box.left < frame.left || box.right > frame.right ||
    texts.some(([other, its]) => other != text && meet(box, its))
  )).map(([text]) => text.textContent);
})"""


def look_at(page, headings):
    """At each width, nothing is fetched or too wide, and no label is tiny, cut off or under another."""
    with browser_window() as window:
        tab, requests = window.new_page(), []
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(page.as_uri())
        for heading, pattern in zip(tab.locator("h2").all_inner_texts(), headings, strict=True):
            assert re.match(pattern, heading)
        for width in (340, 770, 1200):
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate("document.documentElement.scrollWidth") <= width
            assert tab.evaluate(MISPLACED) == []
            assert tab.locator("#test .plot g:visible").count() >= 2
        assert requests == [page.as_uri()]


@pytest.mark.slow
def test_chromium_shows_the_week(here):
    week = ROOT / "configs/week"
    tables = [week / "network.csv", "--nodes", week / "nodes.csv", "--counts", week / "readings.csv"]
    call("wblaunch", "check", *tables, "--open-ends", "--out", "week")
    assert call("wblaunch", "report", "week", "--overview").returncode == 0
    look_at(here / "week/overview.html", [r"\d. (M6 reads|z3 leaks)"] * 2 + ["Do the readings", "Totals"])


@pytest.mark.slow
def test_chromium_shows_a_year_with_40_findings(tmp_path):
    labels, noise = hours(8760), Random(1).gauss
    rows = [(label, *ends, "M", 9e5, noise(9e5, 1e4)) for label in labels for ends in ("ab", "bc")]
    findings = [finding("M", labels[200 * n], edge="ab", number=n) for n in range(1, 40)]
    findings.append(finding("b", labels[50], labels[60], number=40))
    totals = [("all", *ends, "M", 7.9e9, 7.9e9, 8760, 8760) for ends in ("ab", "bc")]
    page, _ = write_overview(series_of(tmp_path, rows, totals, findings=findings), tmp_path)
    assert page.stat().st_size < 2e6
    look_at(page, [r"\d+. M reads"] * 39 + ["40. b leaked", "Do the readings", "Totals"])


@pytest.mark.slow
def test_chromium_shows_odd_names(odd, tmp_path):
    look_at(write_overview(odd, tmp_path)[0], [r"1. =1\+1 reads", "2. <script> leaked", "Do the", "Totals"])


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_takes_every_name_for_text(odd, tmp_path):
    _, book = write_overview(odd, tmp_path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    run(["soffice", profile, "--headless", "--convert-to", "fods", "--outdir", tmp_path, book])
    document = book.with_suffix(".fods").read_text("utf-8")
    assert not re.search("table:formula=|<text:a ", document)
    kind, cells = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type", {}
    for cell in ElementTree.fromstring(document).iterfind(".//{*}table-cell"):
        cells.setdefault(cell.get(kind), set()).add("".join(cell.itertext()).strip())
    assert cells["string"] >= set(NAMES)
    assert (cells.keys(), cells["float"]) == (
        {None, "string", "float"},
        {*"01279", "0.04", "7.5", "12", "84", "90"},
    )
