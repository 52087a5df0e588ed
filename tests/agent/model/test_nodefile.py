import pytest

from support.networks import addressed, network, saved
from wbagent import InputError, load_network
from wbagent.files.liveconfig import load_live_config
from wbagent.files.netfile import amend
from wbagent.files.writing import dump_node_file
from wbagent.model.nodefile import node_files
from wbagent.store.fingerprints import inputs_digest
from wblaunch.deploy.split import split

HEAD = 'id: pump\naddress: "pump.example:9000"\nneighbours: {town: "town.example:9000"}\n'
RING = addressed(network(("a", "b", 2.0, 9), ("b", "c"), ("c", "a"), ("a", "a"), ("a", "b", 0, 1)))


@pytest.fixture
def load(tmp_path):
    def load(text, *arguments):
        (tmp_path / "node.yaml").write_text(text)
        return load_live_config(tmp_path / "node.yaml", *arguments)

    return load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            HEAD + "edges:\n- {to: well}",
            r"line 5 \(edges\[0\].to\): node well is not listed under neighbours",
        ),
        (HEAD + "edges:\n- {from: town, to: pump}", r"line 5 \(edges\[0\].from\): .* its tail's file"),
        (HEAD + "edges:\n- {to: town, uper: 1}", "unknown key 'uper'; the keys here are to, lower"),
        (
            HEAD + "incoming:\n- {from: twon, upper: 1}",
            r"line 5 \(incoming\[0\].from\): node twon is not listed",
        ),
        (HEAD + "incoming:\n- {from: town}", "has neither lower nor upper"),
        (HEAD + "incoming:\n- {from: town, uper: 1}", "unknown key 'uper'; .*upper"),
        (HEAD + "incoming:\n- {from: town, lower: 1.2, upper: 1.8}", r"no integer in \[1.2, 1.8\]"),
        (HEAD + "incoming: [{from: town, upper: 1}, {from: town, lower: 0}]", "has a limit already"),
        (HEAD + "resolution: 0.001\nincoming: [{from: town, upper: 1e14}]", "times the resolution"),
        (HEAD + "neighbors: {}", "unknown key 'neighbors'; .* neighbours"),
        (HEAD + "version: 5", "not 5; upgrade wbagent"),
        (HEAD + "algorithm: flow-change", "a live agent cannot run flow-change"),
        (HEAD + "open: true\nsupply: 1", "is open, so it has no supply"),
        (HEAD + "faults: {links: [{from: pump, to: twon}]}", "are not this node and one of its neighbours"),
        (HEAD.replace("town:", "pump:"), "not its own neighbour"),
        (HEAD.replace("town.ex", "pump.ex"), "the address pump.example:9000 is repeated"),
        (HEAD.replace("town.example:9000", "town.example"), r"\(neighbours.town\): expected host:port"),
        ("id: pump\nneighbours: [town]", "each neighbour with its address"),
        ("id: pump\nneighbours:", "it lists no neighbours"),
        ("neighbours: {}\nedges: [{to: a}]", "the key 'id' is missing"),
        ("id", "not a node file or a network file"),
    ],
)
def test_a_fault_is_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_a_count_makes_the_default_lower_bound_0_and_a_note_says_so(load):
    plain, counted = (
        load(HEAD + f"edges: [{{to: town}}, {{to: town, {key}: 4}}]") for key in ("cost", "count")
    )
    assert ([edge.low for edge in plain.inputs.edges], plain.notes) == ([1, 1], ())
    assert [edge.low for edge in counted.inputs.edges] == [0, 0]
    assert "is 0" in counted.notes[0]


def test_every_kind_of_file_gives_the_same_inputs(load, tmp_path):
    own = node_files(RING)["a"]
    configs = [load(dump_node_file(own)), load(split(RING)["node-a.yaml"])]
    configs.append(load_live_config(saved(RING, tmp_path / "net.yaml"), "a"))
    assert [config.file for config in configs] == [own] * 3
    assert {inputs_digest(config.inputs) for config in configs} == {inputs_digest(own.inputs)}
    assert [config.inputs.numbers for config in configs] == [(None,) * 3, (0, 3, 4), (0, 3, 4)]
    assert inputs_digest(amend(own, supply=1).inputs) != inputs_digest(own.inputs)


def test_supplies_need_not_add_up_in_a_whole_file(load):
    text = "nodes: [{id: a, supply: 2}, {id: b, address: 'b.example:1'}]\nedges: [{from: a, to: b}]\n"
    assert load(text, "a").inputs.supply == 2
    with pytest.raises(InputError, match="cannot run desired-flow"):
        load(text + "algorithm: desired-flow", "a")


def test_a_reader_of_networks_says_what_a_node_file_is(tmp_path):
    (tmp_path / "node.yaml").write_text(HEAD)
    with pytest.raises(InputError, match=r"this is a node file.*wbagent --live"):
        load_network(tmp_path / "node.yaml")


def test_incoming_is_rounded_inwards_and_is_part_of_the_inputs(load):
    plain = load(HEAD + "resolution: 0.5\n")
    limited = load(HEAD + "resolution: 0.5\nincoming: [{from: town, lower: -1.2, upper: 3.9}]\n")
    assert limited.inputs.incoming == (("town", (-2, 7)),)
    assert inputs_digest(limited.inputs) != inputs_digest(plain.inputs)
    assert load(dump_node_file(limited.file)).inputs == amend(limited.file, supply=0).inputs == limited.inputs
