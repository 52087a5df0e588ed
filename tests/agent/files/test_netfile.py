import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wbagent import Edge, InputError, Network, Node, load_network
from wbagent.files.netfile import amend
from wbagent.files.writing import dump_network
from wbagent.model.limits import MAX_FILE_BYTES
from wbagent.model.network import Local
from wbnetem import Crash, Faults, LinkFaults, Partition

PATH_ABC = "edges: [{from: a, to: b}, {from: b, to: c}]\n"
ALIAS_BOMB = "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(9))
HOSTILE_NAMES = [
    *["007", "no", "null", "NULL", "~", "1e3", "1_0", "-1", "<<", "*a", "&a", "!a", "---", "9" * 200],
    *["a: b", "a, b", "a #b", "[a]", "{a}", "'", '"', "\\n", " a ", "\u00a0a", "\ufeff", "\U0001f600"],
]
NAMES = (
    st.lists(st.integers(0x20, 0x7E) | st.integers(0xA0, 0x1FFFF), min_size=1, max_size=8)
    .map(lambda codes: "".join(map(chr, codes)))
    .filter(lambda name: name.isprintable() and name.strip() and "\ufffd" not in name)
)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("netfile") / "net.yaml"

    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_network(path)

    return load


def edge(keys):
    return f"edges:\n- {{from: a, to: b}}\n- {{from: b, to: a, {keys}}}"


def nodes(*entries):
    return PATH_ABC + "nodes:\n" + "".join(f"- {{id: {entry}}}\n" for entry in entries)


def faults(keys):
    return f"{PATH_ABC}faults:\n  {keys}"


def local(**changes):
    keys = {"id": "b", "root": "a", "parent": "a", "children": "[c]", "edge_numbers": "[4, 0]"} | changes
    return f"{PATH_ABC}local: {{network: x, {', '.join(f'{k}: {v}' for k, v in keys.items())}}}"


REFUSALS = [
    ("nodes: []", ": the key 'edges' is missing"),
    ("from,to\na,b", ": not a network file; wblaunch convert makes one"),
    ("[1]", ": expected a mapping of keys to values, not a list"),
    ("edges: []", "line 1 (edges): the network has no nodes and no edges"),
    ("edges: {from: a, to: b}", "line 1 (edges): expected a list, not a mapping"),
    ("edges:\n- {from: a}", "line 2 (edges[0]): the key 'to' is missing"),
    ("edges:\n- {tail: a, to: b}", "line 2 (edges[0].tail): unknown key 'tail'; the keys here are from, to,"),
    (b"edges:\n- {from: Z\xfcrich, to: b}", "line 2: 'Z\ufffdrich' holds a byte that is not UTF-8"),
    ("colour: red\nversion: 5", "line 2 (version): this release reads versions 1 to 4, not 5; upgrade"),
    (PATH_ABC + "algorithm: fast", "line 2 (algorithm): expected gradient, flow-change, desired-flow,"),
    (PATH_ABC + "round_ms: 0", "line 2 (round_ms): a round lasts at least 0.1 ms"),
    (edge("uper: 5"), "line 3 (edges[1].uper): unknown key 'uper'"),
    (edge("uper: null"), "line 3 (edges[1].uper): unknown key 'uper'"),
    (edge("upper:5"), "unknown key 'upper:5'; put a space after the colon"),
    (edge("upper: 5,5"), "line 3 (edges[1].5): unknown key '5'; write decimals with a point"),
    (edge("upper: 1,000.5"), "no thousands separators"),
    (edge("upper: 5, upper: 6"), "line 3: the key 'upper' is repeated"),
    (edge("upper: .nan"), "line 3 (edges[1].upper): expected a finite number, not '.nan'"),
    (edge("lower: true"), "line 3 (edges[1].lower): expected a finite number, not 'true'"),
    (edge("lower: -inf"), "line 3 (edges[1].lower): expected a finite number"),
    (edge("upper: -inf"), "line 3 (edges[1].upper): expected a finite number"),
    ('{"edges": [{"from": 1, "to": 2,\n"upper": NaN}]}', "line 2 (edges[0].upper): expected a finite number"),
    (
        '{"edges": [{"from": 1, "to": 2,\n"lower": true}]}',
        "line 2 (edges[0].lower): expected a finite number",
    ),
    (edge("upper: 5, initial: 6"), "line 3 (edges[1].initial): the initial flow 6 is outside [1, 5]"),
    (nodes(3, '"3"'), "line 4 (nodes[1].id): the id 3 is repeated"),
    (nodes("a", "b"), "line 1 (edges[1].to): node c is not declared"),
    (nodes("a, address: a.example"), "line 3 (nodes[0].address): expected host:port"),
    (
        nodes('a, address: "h.example:1"', 'b, address: "H.example:01"'),
        "line 4 (nodes[1].address): the address h.example:1 is repeated: node a has it too",
    ),
    (nodes("a, supply: 3", "b", "c, supply: -1"), "line 2 (nodes): the supplies add up to 2; they must"),
    (
        nodes("a, supply: 3", "b", "c", "d, supply: -3"),
        "add up to 3 in the connected part that holds a, b, c",
    ),
    (faults("drop: 1"), "line 3 (faults.drop): drop must be below 1"),
    (faults("drop: 80"), "line 3 (faults.drop): a probability is between 0 and 1"),
    (faults("links: [{from: a, to: b, seed: 1}]"), "the keys here are from, to, delay_ms, drop, duplicate"),
    (faults("links: [{from: a, to: z}]"), "line 3 (faults.links[0].to): there is no node z"),
    (faults("links: [{from: a, to: c}]"), "line 3 (faults.links[0]): no edge joins a and c"),
    ("edges: [{from: a, to: a}]\nfaults: {links: [{from: a, to: a}]}", "sends no packets to itself"),
    (faults("crashes: [{node: z, at_ms: 1}]"), "line 3 (faults.crashes[0].node): there is no node z"),
    (faults("crashes: [{node: a, at_ms: 1, lose_state: maybe}]"), "expected true or false, not 'maybe'"),
    (faults("partitions: [{from: a, to: z, for_ms: 1}]"), "(faults.partitions[0]): there is no node z"),
    (local(id="z"), "line 2 (local.id): there is no node z"),
    (local(id="a"), "line 1 (edges[1]): this edge does not touch node a"),
    (local(edge_numbers="[4, 4]"), "(local.edge_numbers): there must be one distinct number for each edge"),
    (local(edge_numbers="[4, -1]"), "(local.edge_numbers): edges are numbered from 0"),
    (local(children="[a]"), "(local): the parent and the children must be distinct neighbours"),
    (local(root="b"), "(local): every node but the root has a parent"),
    (edge("upper: 1.1e15"), "line 3 (edges[1].upper): 1.1e15 is out of range"),
    (edge("upper: " + "9" * 100_000), "is longer than a number may be (64 characters)"),
    ('{"edges": [{"from": 1, "to": 2, "lower": ' + "9" * 100_000 + "}]}", "longer than a number may be"),
    ("edges: " + "[" * 20 + "]" * 20, "line 1: values are nested more than 16 deep"),
    (ALIAS_BOMB, "line 7: aliases expand to more than 1,000,000 values"),
]


@pytest.mark.parametrize(("content", "message"), REFUSALS, ids=[message[-50:] for _, message in REFUSALS])
def test_a_bad_file_gets_one_short_line(load, content, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        load(content)
    assert re.fullmatch(r".*net\.yaml[,:].{,160}", str(refusal.value))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.yaml: cannot read it: No such file"):
        load_network(tmp_path / "absent.yaml")


def test_a_file_past_the_size_limit_is_not_parsed(tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 512 MiB"):
        load_network(tmp_path / "huge.yaml")


def test_only_a_later_version_calls_for_an_upgrade(load):
    with pytest.raises(InputError, match=r"reads versions 1 to 4, not 0$"):
        load(PATH_ABC + "version: 0")


def test_ids_are_text(load):
    network = load(
        'edges: [{from: 3, to: 007}, {from: "3", to: no}, {from: 7, to: 7.0}, {from: null, to: 3}]'
    )
    assert list(network.by_id) == ["3", "007", "no", "7", "7.0", "null"]


def test_json_and_yaml_give_the_same_exact_bounds(load):
    network = load('{"edges": [{"from": 1, "to": "2", "lower": 999999999999999.01, "upper": 1e15}]}')
    assert network == load("edges: [{from: '1', to: 2, lower: 999999999999999.01, upper: 1e15}]")
    assert network.edges[0].low == network.edges[0].high == 10**15


def test_a_local_view_need_not_add_up_or_hold_the_nodes_that_faults_name(load):
    rest = "\nnodes: [{id: a}, {id: b, supply: 5}, {id: c}]\nfaults: {partitions: [{from: z, for_ms: 1}]}"
    assert load(local() + rest).local.edge_numbers == (4, 0)


def network_around(name, lower="0.5"):
    """A network that uses every key, with `name` in every place that takes an id."""
    other = "other" if name != "other" else "another"
    return Network(
        algorithm="flow-change",
        round_ms=0.25,
        nodes=[Node(id=name, address="[::1]:9000", supply=-2), Node(id=other, supply=2)],
        edges=[Edge(tail=name, head=other, lower=lower), Edge(tail=other, head=name, upper=5.5, initial=3)],
        faults=Faults(
            delay_ms=(0, 2.5),
            drop=1e-7,
            seed=-1,
            links=[LinkFaults(sender=name, receiver=other, drop=0, duplicate=1)],
            crashes=[Crash(node=name, at_ms=0, lose_state=True)],
            partitions=[
                Partition(senders=name, for_ms=1),
                Partition(senders=other, receivers=name, for_ms=1),
            ],
        ),
        local=Local(id=other, root=name, parent=name, edge_numbers=(3, 1), network="00e1"),
    )


def assert_survives(load, network):
    as_json = dump_network(network, as_json=True)
    assert json.loads(as_json)["version"] == 1
    assert load(dump_network(network)) == load(as_json) == network


@pytest.mark.parametrize("name", HOSTILE_NAMES, ids=lambda name: name[:8])
def test_hostile_names_survive_dump_and_load(load, name):
    network = network_around(name)
    assert_survives(load, network)


@pytest.mark.parametrize("lower", ["-1e15", "-0", "1e-999", "1" * 58 + "e-70", "0." + "1" * 62])
def test_awkward_numbers_survive_dump_and_load(load, lower):
    network = network_around("a", lower)
    assert_survives(load, network)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(NAMES, st.decimals(-(10**15), 10**15, places=9))
def test_any_name_and_bound_survive_dump_and_load(load, name, lower):
    network = network_around(name, lower)
    assert_survives(load, network)


def test_a_dump_is_plain_and_leaves_out_defaults(load):
    network = load("faults: {drop: 0}\nedges: [{from: 1, to: no, upper: 5.0}]")
    expected = 'version: 1\nalgorithm: gradient\nedges:\n  - {from: 1, to: "no", upper: 5}\n'
    assert dump_network(network) == expected


def test_amend_replaces_only_what_it_is_given():
    before = network_around("null")
    after = amend(before, algorithm="gradient", round_ms=None, faults={"drop": 0, "seed": None})
    expected = {"algorithm": "gradient", "faults": before.faults.model_copy(update={"drop": 0})}
    assert after == before.model_copy(update=expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"faults": {"drop": 1}}, "--drop: drop must be below 1"),
        ({"faults": {"delay_ms": (-1, 5)}}, "--delay: a time in milliseconds"),
        ({"round_ms": float("nan")}, "--round-ms: expected a finite number"),
    ],
)
def test_amend_blames_the_option(changes, message):
    with pytest.raises(InputError, match=f"^{message}"):
        amend(network_around("a"), **changes)
