"""A damaged file is read, or refused with an `InputError`. Whatever is read can be used."""

import gzip
import io
import json
import shutil
import zipfile
from contextlib import contextmanager
from pathlib import Path

import networkx
import pytest
from hypothesis import note

from support.damage import damaged_bytes, damaged_json, damaged_tree
from support.networks import ROOT, config
from support.priced import first_stage_rounds
from support.workbooks import open_document, styled, workbook
from wbagent import InputError, load_network
from wbagent.files.document import parse_document
from wbagent.files.liveconfig import load_live_config
from wbagent.files.writing import dump_network
from wbagent.model.view import local_views
from wbagent.protocol.links.timing import Timing
from wbagent.store.fingerprints import fingerprint
from wblaunch import balance, load_run
from wblaunch.deploy.collect import collect, gather
from wblaunch.formats import ReadOptions, read_intervals, read_network
from wblaunch.runs.flowfile import read_flows
from wblaunch.verify.check import check_flows
from wblaunch.wording import summary

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:skipped .* JSON object")]

STORED = ROOT / "tests/stored"
DECIMAL = STORED / "version-3/resolution"
SAMPLES = ROOT / "tests/launcher/formats/samples"
TABLE = b"""hour,from,to,lower,upper,initial,cost,count,sigma,name
7,a,b,0,9,2,1.5,4,2,"west, in"
7,b,a,-2,,,0,5,,east
8,a,b,1,9,,2,,,west
8,b,a,0,7,,-1,6,0.5,east
"""
METERS = """Tag;From;To;Flow;Accuracy;Unit
;;;t/h;%;
FT1;a;b;1.234,5;0,5;t/h
FT2;b;c;1200 t/h ± 2%;;tph
FT3;b;c;Bad;#VALUE!;
FT4;c;a;-3,5;0;t/h
FT5;c;a;0;2%;t/h
""".encode()
READINGS = "Date,Time,FT1 (t/h),ft2,TI9\n1.1.,0:00,10.5,Bad,3\n1.1.,1:00,0,-9 ± 1,3\n".encode()
NODES = b"id,supply,open,x,y,address\na,2,no,0.5,1,a.example:9000\nb,-2,no,3,-4,[::1]:9001\n"
DIMACS = b"c two\np min 3 3\nn 1 4\nn 3 -4\na 1 2 0 9 2\na 2 3 1 8 1\na 1 3 0 2 5\n"
TNTP = b"""<NUMBER OF ZONES> 1
<NUMBER OF NODES> 2
<FIRST THRU NODE> 1
<NUMBER OF LINKS> 2
<END OF METADATA>
~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\t;
\t1\t2\t259.2\t6\t6\t;
\t2\t1\t234.4\t4\t4\t;
"""
OPTIONS = [{}] * 6 + [{"open_ends": True}, {"open": "a"}, {"undirected": True}, {"default_lower": 0}]
OPTIONS += [{"resolution": "0.25"}, {"resolution": "1e-15"}]
OPTIONS += [{"sigma": "2%"}, {"sigma": 0}]


def _graph():
    graph = networkx.MultiDiGraph()
    graph.add_nodes_from(
        [("a", {"demand": -2, "x": 0.5, "y": 1.0}), ("b", {"demand": 2, "x": 2.0, "y": 3.0})]
    )
    graph.add_edge("a", "b", lower=0, capacity=9, cost=1.5, name="west")
    graph.add_edge("b", "a", count=3, sigma=2)
    return graph


def _samples(*patterns):
    return [path.read_bytes() for pattern in patterns for path in sorted(SAMPLES.glob(pattern))]


def _network_files():
    paths = [*STORED.glob("version-*/n*.yaml"), ROOT / "configs/example.yaml", ROOT / "configs/counts.yaml"]
    paths += [DECIMAL / "run/network.yaml", DECIMAL / "node.yaml"]
    return [path.read_bytes() for path in sorted(paths)]


SOUND = {
    "yaml": _network_files(),
    "json": [dump_network(load_network(STORED / "version-2/network.yaml"), as_json=True).encode()],
    "csv": [TABLE, METERS] * 4 + [TABLE.replace(b",", b";").replace(b".", b","), *_samples("*.csv")],
    "min": [DIMACS, *_samples("*.min")],
    "tntp": [TNTP],
    "graphml": ["\n".join(networkx.generate_graphml(_graph())).encode(), *_samples("*.graphml")],
    "gml": ["\n".join(networkx.generate_gml(_graph())).encode(), *_samples("*.gml")],
    "node-link.json": [json.dumps(networkx.node_link_data(_graph(), edges="links")).encode()],
}
WORKBOOKS = {
    "xlsx": workbook(
        S=[
            ["from", "to", "upper", "count", "sigma"],
            [7, "b", 1.5, 0, styled(0.02, 1)],
            ["b", 7, b"><f>A1</f><v>4</v>", "2"],
        ],
        formats=["0.0%"],
        merged=["E2:E3"],
        calculation='fullCalcOnLoad="1"',
        columns='<col min="3" max="4" hidden="1"/>',
    ),
    "ods": open_document(
        [["from", "to", "upper"], ["a", "b", "4"]],
        '<table:table-row table:number-rows-repeated="2"><table:table-cell office:value-type="float" '
        'office:value="7" table:number-columns-repeated="3"/></table:table-row>'
        '<table:table-row table:visibility="filter"><table:table-cell office:value-type="percentage" '
        'office:value="8" table:number-rows-spanned="2" table:formula="of:=A1" '
        'table:number-columns-repeated="3"/></table:table-row>',
    ),
}


@contextmanager
def used_or_refused(path, data):
    note(f"{path.name}: {data!r}")
    path.write_bytes(data)
    try:
        yield
    except InputError as error:
        assert 0 < len(str(error)) < 2000


def use(network, folder):
    """What every command does before any agent starts."""
    assert all(edge.allows(start) or not edge.allows(edge.low) for edge, start in _starts(network))
    local_views(network, [network.local.id] if network.local else network.by_id)
    Timing.of(network)
    (folder / "again.yaml").write_bytes(dump_network(network).encode())
    try:
        assert fingerprint(load_network(folder / "again.yaml")) == fingerprint(network)
    except InputError as error:
        raise AssertionError("a network was read, but not from the file that it is written as") from error


def _starts(network):
    return zip(network.edges, network.starts, strict=True)


def damaged_document(dice, data):
    if dice.randrange(2):
        return damaged_bytes(dice, data)
    return json.dumps(damaged_tree(dice, parse_document(data.decode(), Path("sound.yaml")))).encode()


def test_every_format_has_a_sample_that_is_read(tmp_path):
    for suffix, data in ({suffix: files[0] for suffix, files in SOUND.items()} | WORKBOOKS).items():
        (tmp_path / f"net.{suffix}").write_bytes(data)
        assert read_network(tmp_path / f"net.{suffix}").network.edges


@pytest.mark.parametrize("suffix", SOUND)
def test_networks(fuzz, tmp_path, suffix):
    path = tmp_path / f"net.{suffix}"
    damaged = damaged_document if suffix.endswith(("yaml", "json")) else damaged_bytes

    def example(dice):
        with used_or_refused(path, damaged(dice, dice.choice(SOUND[suffix]))):
            use(read_network(path, ReadOptions(**dice.choice(OPTIONS))).network, tmp_path)

    fuzz(example, 300)


def test_files_of_live_agents(fuzz, tmp_path):
    path, names = tmp_path / "node.yaml", ("version-2/node.yaml", "version-3/node-incoming.yaml")
    node_files = [(STORED / name).read_bytes() for name in names]

    def example(dice):
        with used_or_refused(path, damaged_document(dice, dice.choice(node_files * 4 + SOUND["yaml"]))):
            inputs = load_live_config(path, dice.choice([None, None, "port"])).inputs
            assert {edge.head for edge in inputs.edges} <= {inputs.id, *inputs.neighbours}
            assert all(tail in inputs.neighbours and limit.is_sound for tail, limit in inputs.incoming)

    fuzz(example, 300)


def test_tables_of_nodes(fuzz, tmp_path):
    (tmp_path / "net.csv").write_bytes(TABLE)

    def example(dice):
        with used_or_refused(tmp_path / "nodes.csv", damaged_bytes(dice, NODES)):
            use(
                read_network(tmp_path / "net.csv", ReadOptions(nodes=tmp_path / "nodes.csv")).network,
                tmp_path,
            )

    fuzz(example, 200)


def test_intervals(fuzz, tmp_path):
    def example(dice):
        with used_or_refused(tmp_path / "day.csv", damaged_bytes(dice, TABLE)):
            options = ReadOptions(**dice.choice(OPTIONS))
            for network, _ in read_intervals(tmp_path / "day.csv", options, "hour").values():
                use(network, tmp_path)

    fuzz(example, 200)


def test_tables_of_readings(fuzz, tmp_path):
    net, readings = tmp_path / "net", tmp_path / "readings.csv"
    native = b"edges: [{name: FT1, from: a, to: b, sigma: 1%}, {name: FT2, from: b, to: a, count: 3}]"

    def example(dice):
        files = {net: dice.choice([METERS, native]), readings: READINGS}
        damaged = dice.choice([net, readings, readings])
        for path, data in files.items():
            path.write_bytes(data)
        with used_or_refused(damaged, damaged_bytes(dice, files[damaged])):
            options = ReadOptions(counts=readings, **dice.choice(OPTIONS))
            for network, _ in read_intervals(net, options).values():
                use(network, tmp_path)

    fuzz(example, 300)


def test_gzip_and_other_encodings(fuzz, tmp_path):
    packed = [gzip.compress(TABLE, mtime=0), gzip.compress(DIMACS, mtime=0) * 2]
    packed += [TABLE.decode().encode(encoding) for encoding in ("utf-16", "utf-16-be", "utf-32", "utf-8-sig")]

    def example(dice):
        with used_or_refused(tmp_path / "net.gz", damaged_bytes(dice, dice.choice(packed))):
            use(read_network(tmp_path / "net.gz").network, tmp_path)

    fuzz(example, 200)


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_workbooks(fuzz, tmp_path, monkeypatch, suffix):
    # A row that stands for a million edges is sound, but reading them would look like a hang.
    monkeypatch.setattr("wblaunch.formats.workbooks.ods.MAX_CELLS", 100_000)
    sound, path = WORKBOOKS[suffix], tmp_path / f"net.{suffix}"
    with zipfile.ZipFile(io.BytesIO(sound)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def damaged_inside(dice):
        chosen, file = (
            dice.choice([*parts, *[max(parts, key=lambda name: len(parts[name]))] * 8]),
            io.BytesIO(),
        )
        with zipfile.ZipFile(file, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, damaged_bytes(dice, part) if name == chosen else part)
        return file.getvalue()

    def example(dice):
        data = damaged_inside(dice) if dice.randrange(5) else damaged_bytes(dice, sound)
        with used_or_refused(path, data):
            use(read_network(path).network, tmp_path)

    fuzz(example, 300)


def test_binary_workbooks(fuzz, tmp_path):
    sound, path = (SAMPLES / "meters.xls").read_bytes(), tmp_path / "net.xls"

    def example(dice):
        # Its parts lie at fixed offsets, so a file with bytes added or lost is refused at once.
        data = bytearray(sound)
        for _ in range(dice.randint(1, 4)):
            data[dice.randrange(len(data))] = dice.choice([0, 1, 2, 255, dice.randrange(256)])
        with used_or_refused(path, bytes(data)):
            use(read_network(path).network, tmp_path)

    fuzz(example, 300)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Folders of an old run and a decimal one, and of runs that are best, infeasible and cut short."""
    folder = tmp_path_factory.mktemp("runs")
    shutil.copytree(STORED / "version-1/run", folder / "old")
    shutil.copytree(DECIMAL / "run", folder / "decimal")
    best = balance(config("counts"), simulate=True, out=folder / "best")
    balance(config("counts"), simulate=True, out=folder / "short", max_rounds=first_stage_rounds(best))
    balance(config("infeasible"), simulate=True, out=folder / "infeasible")
    return [load_run(path) for path in sorted(folder.iterdir())]


@contextmanager
def damaged_in_place(dice, path):
    sound = path.read_bytes()
    damaged = damaged_json if ".json" in path.name else damaged_bytes
    try:
        with used_or_refused(path, damaged(dice, sound)):
            yield
    finally:
        path.write_bytes(sound)


def describe(run):
    "\n".join([summary.headline(run.network, run.result), *summary.details(run.network, run.result)]).encode()
    assert len(run.history.times_ms) == len(run.history.imbalance)


def test_flows_files(fuzz, runs):
    def example(dice):
        run = dice.choice(runs)
        path = run.folder / dice.choice(["flows.csv", "result.json"])
        with damaged_in_place(dice, path):
            flows = read_flows(path, run.network)
            if check_flows(run.network, flows).outcome == "balanced":
                assert all(
                    edge.allows(flow) for edge, flow in zip(run.network.steps.edges, flows, strict=True)
                )

    fuzz(example, 200)


def test_run_folders(fuzz, runs):
    def example(dice):
        folder = dice.choice(runs).folder
        files = [folder / "result.json"] * 4 + [folder / "network.yaml", *sorted(folder.glob("logs/*"))]
        with damaged_in_place(dice, dice.choice(files)):
            describe(load_run(folder))

    fuzz(example, 300)


def test_logs_that_are_collected(fuzz, runs, tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)

    def example(dice):
        run = dice.choice(runs)
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        with damaged_in_place(dice, dice.choice(sorted(run.folder.glob("logs/*")))):
            collected = collect(run.network, gather(run.network, [run.folder / "logs"]), tmp_path / "out")
            describe(collected)
            assert collected.outcome in (run.outcome, "undecided")

    fuzz(example, 200)
