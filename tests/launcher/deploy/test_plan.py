"""What is written for live agents, read as each scheduler would read it. No container is started."""

import base64
import re
from itertools import pairwise

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from support.networks import config, network, saved
from wbagent import InputError
from wbagent.files.netfile import amend
from wblaunch.cli import app
from wblaunch.deploy import compose
from wblaunch.deploy.bundle import save
from wblaunch.deploy.keyring import Keyring, Keys, Step
from wblaunch.deploy.kubernetes import Cluster, manifests, pod_host
from wblaunch.deploy.plan import host_name, keys_for, plan
from wblaunch.deploy.swarm import stack

IDS = ["${HOME}", "{{.Node.ID}}", "$(X)", "a: b", "image", "Node", "node", "-x", "日本 🙂", "y", "1e3", "---"]
IDS += ["hub-0", "hub-0-0"]
IDS += ["x" * 27, "x" * 28, "x" * 29, "x" * 32, "x" * 33, "abcdefgh-" * 5]
AWKWARD = network(*[(name, "hub") for name in IDS])
RING = network(("a", "b", 1, 5), ("b", "c", 1, 5), ("c", "a", 1, 5))
KEYS = Keys(Keyring.of(b"k" * 32), {})
IMAGE = "registry.example:5000/wbagent:1"
TARGETS = pytest.mark.parametrize("target", [stack, manifests, compose.live])
DNS_LABEL = re.compile(r"[a-z]([a-z0-9-]{0,61}[a-z0-9])?")


def documents(bundle, name="*"):
    texts = [text for path, text in (bundle.files | bundle.secret).items() if path.match(name)]
    return [each for text in texts for each in yaml.load_all(text, yaml.CSafeLoader)]


def write(target, net, out, step=None, force=True):
    save(target(plan(net, keys_for(net, out, step=step), IMAGE)), out, force)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}


@given(st.lists(st.text("aA-_. $é", min_size=1, max_size=4), unique=True), st.integers(0, 40))
def test_names_are_short_host_names_and_never_collide(endings, length):
    names = {host_name("x" * length + ending) for ending in endings}
    assert len(names) == len(endings)
    assert all(DNS_LABEL.fullmatch(name) and len(name) <= 32 for name in names)


def test_an_id_that_copies_anothers_name_gets_one_of_its_own():
    name = host_name("x" * 40)
    assert name not in (host_name(name), host_name(name.removeprefix("node-")))


def test_each_agent_knows_only_its_own_edges_and_finds_its_neighbours_by_name():
    files = {agent.name: yaml.safe_load(agent.text) for agent in plan(RING, KEYS, IMAGE).agents}
    assert files["node-a"]["neighbours"] == {"b": "node-b:9000", "c": "node-c:9000"}
    assert files["node-a"]["edges"] == [{"to": "b", "lower": 1, "upper": 5}]


@pytest.mark.parametrize(("target", "name"), [(stack, "stack.yml"), (compose.live, "docker-compose.yml")])
def test_no_id_reaches_a_file_that_docker_interpolates(target, name):
    bundle = target(plan(AWKWARD, KEYS, IMAGE))
    (file,) = documents(bundle, name)
    assert len(file["services"]) == len(IDS) + 1
    assert not re.search(r"\$|\{\{", yaml.safe_dump(file))


def test_a_stack_name_of_30_characters_fits_in_front_of_every_name():
    (file,) = documents(stack(plan(AWKWARD, KEYS, IMAGE)), "stack.yml")
    assert len(file["configs"]) == len(IDS) + 1
    assert (
        max(len(f"{'s' * 30}_{name}") for kind in ("services", "configs", "secrets") for name in file[kind])
        == 63
    )


def test_an_edit_changes_only_the_service_of_the_edges_tail():
    edited = network(("a", "b", 1, 5), ("b", "c", 2, 5), ("c", "a", 1, 5))
    old, new = (
        documents(stack(plan(net, KEYS, IMAGE)), "stack.yml")[0]["services"] for net in (RING, edited)
    )
    assert [name for name in new if new[name] != old[name]] == ["node-b"]


def test_the_stacks_of_one_service_add_up_to_the_whole():
    bundle = stack(plan(RING, Keys(KEYS.shared.after(Step.ADD), {}), IMAGE))
    (whole,), parts = documents(bundle, "stack.yml"), documents(bundle, "services/*")
    assert {name: each for part in parts for name, each in part["services"].items()} == whole["services"]
    assert len(whole["secrets"]) == 2


def test_a_stack_that_would_run_out_of_addresses_asks_for_more():
    large = plan(network(*pairwise(range(121))), KEYS, IMAGE)
    with pytest.raises(InputError, match="121 agents need 258 addresses, and a Swarm network has 256"):
        stack(large)
    (file,) = documents(stack(plan(RING, KEYS, IMAGE), "10.200.0.0/16"), "stack.yml")
    assert file["networks"]["default"]["ipam"]["config"] == [{"subnet": "10.200.0.0/16"}]


@pytest.mark.parametrize("target", [stack, manifests])
def test_a_node_file_that_the_scheduler_cannot_hold_is_refused(target):
    small = plan(RING, KEYS, IMAGE)
    with pytest.raises(InputError, match="node-a: too many edges"):
        target(small._replace(agents=[small.agents[0]._replace(text="#" * 1_100_000)]))


def test_pinned_agents_keep_to_the_machines_of_their_addresses():
    nodes = [{"id": name, "address": f"{name}.example:1"} for name in "abc"]
    pinned = plan(amend(RING, nodes=nodes), KEYS, IMAGE, pin=True)
    deploy = documents(stack(pinned), "stack.yml")[0]["services"]["node-b"]["deploy"]
    assert deploy["placement"] == {"constraints": ["node.hostname == b.example"]}
    assert deploy["update_config"] == {"order": "stop-first"}
    pod = documents(manifests(pinned), "node-b.yaml")[-1]["spec"]["template"]["spec"]
    assert pod["nodeSelector"] == {"kubernetes.io/hostname": "b.example"}


@pytest.fixture(scope="module")
def objects():
    """By kind, then by name."""
    kinds = {}
    for each in documents(manifests(plan(AWKWARD, KEYS, IMAGE, host=pod_host))):
        assert kinds.setdefault(each["kind"], {}).setdefault(each["metadata"]["name"], each) is each
    return kinds


@pytest.mark.slow
def test_manifests_pass_the_official_schemas(tmp_path):
    from kubernetes_validate import ValidationError, validate
    from kubernetes_validate.utils import latest_version

    nodes = [{"id": name, "address": f"m{place}.example:1"} for place, name in enumerate(["日本", "b"])]
    net = network(("日本", "b"), nodes=nodes)
    found = documents(manifests(plan(net, KEYS, IMAGE, 9, pin=True)))
    found += documents(
        manifests(plan(net, keys_for(net, tmp_path, own=True), IMAGE), Cluster(True, "1", True))
    )
    assert len(found) == 7 + 11
    for each in found:
        validate(each, latest_version(), strict=True)
    with pytest.raises(ValidationError):
        validate(found[0] | {"dta": {}}, latest_version(), strict=True)


def test_kubernetes_names_and_labels_are_within_its_limits(objects):
    assert {kind: len(named) for kind, named in objects.items()} == {"Secret": 1} | dict.fromkeys(
        ("ConfigMap", "Service", "StatefulSet"), len(IDS) + 1
    )
    for name, each in (item for named in objects.values() for item in named.items()):
        assert len(name) <= 52  # a StatefulSet's pods get a label of its name and 11 more characters
        assert all(DNS_LABEL.fullmatch(text) for text in (name, *each["metadata"]["labels"].values()))


def test_each_service_selects_its_own_pod_at_the_ports_that_agents_use(objects):
    pods = {name: each["spec"]["template"] for name, each in objects["StatefulSet"].items()}

    def selected(selector):
        return [name for name, pod in pods.items() if selector.items() <= pod["metadata"]["labels"].items()]

    ids = set()
    for name, pod in pods.items():
        service, workload = objects["Service"][name]["spec"], objects["StatefulSet"][name]["spec"]
        assert selected(service["selector"]) == selected(workload["selector"]["matchLabels"]) == [name]
        assert (workload["serviceName"], workload["replicas"]) == (name, 1)
        assert (service["clusterIP"], service["publishNotReadyAddresses"]) == ("None", True)
        (container,) = pod["spec"]["containers"]
        ports = {port["name"]: (port["protocol"], port["containerPort"]) for port in container["ports"]}
        assert {port["targetPort"]: (port["protocol"], port["port"]) for port in service["ports"]} == ports
        assert all(DNS_LABEL.fullmatch(port) and len(port) <= 15 for port in ports)

        file = yaml.safe_load(objects["ConfigMap"][name]["data"]["node.yaml"])
        ids.add(file["id"])
        for host, port in (each.split(":") for each in (file["address"], *file["neighbours"].values())):
            pod_name, service_name = host.split(".")
            assert (pod_name, service_name) in ((f"{each}-0", each) for each in objects["Service"])
            assert ("UDP", int(port)) in ports.values()
        probes = [container[f"{kind}Probe"]["httpGet"] for kind in ("startup", "liveness", "readiness")]
        assert [probe["path"] for probe in probes] == ["/healthy", "/healthy", "/ready?joined"]
        for protocol, port in (ports[probe["port"]] for probe in probes):
            assert protocol == "TCP"
            assert f"--http=0.0.0.0:{port}" in container["args"]
    assert ids == {*IDS, "hub"}


def test_a_pod_is_restricted_and_can_read_each_file_that_it_is_given(objects):
    workload = objects["StatefulSet"]["node-hub"]["spec"]
    pod = workload["template"]["spec"]
    (container,) = pod["containers"]
    (wait,) = pod["initContainers"]
    assert (workload["podManagementPolicy"], workload["updateStrategy"]["type"]) == ("Parallel", "OnDelete")
    assert all(wait[key] == container[key] for key in ("image", "securityContext", "resources"))
    assert pod["securityContext"]["runAsNonRoot"]
    assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
    assert container["securityContext"] == {
        "allowPrivilegeEscalation": False,
        "readOnlyRootFilesystem": True,
        "capabilities": {"drop": ["ALL"]},
    }
    assert all(re.fullmatch(r"\d+(m|Mi)", each) for each in container["resources"]["requests"].values())

    assert not any("subPath" in mount for mount in container["volumeMounts"])
    folders = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    node, keys, state = pod["volumes"]
    secret = objects["Secret"][keys["secret"]["secretName"]]["data"]
    assert [base64.b64decode(key) for key in secret.values()] == list(KEYS.shared)
    assert (keys["secret"]["defaultMode"], pod["securityContext"]["fsGroup"]) == (0o440, 10001)
    files = objects["ConfigMap"][node["configMap"]["name"]]["data"]
    assert container["args"][1:6] == [
        *(f"--config={folders[node['name']]}/{name}" for name in files),
        *(f"--key-file={folders[keys['name']]}/{name}" for name in secret),
        f"--state-dir={folders[state['name']]}",
    ]


@pytest.mark.parametrize(
    ("target", "changed"),
    [(manifests, {"node-b.yaml", "keys.yaml"}), (compose.live, {"private/nodes/node-b/node.yaml"})],
)
def test_an_edit_and_a_new_key_change_no_container_where_files_are_followed(tmp_path, target, changed):
    write(target, RING, tmp_path)
    old = contents(tmp_path)
    write(target, network(("a", "b", 1, 5), ("b", "c", 2, 5), ("c", "a", 1, 5)), tmp_path, Step.ADD)
    new = contents(tmp_path)
    assert {name for name in new if new[name] != old[name]} == changed | {"private/keys/new"}
    for name in changed & {"node-b.yaml"}:
        assert new[name].partition("kind: Service")[2] == old[name].partition("kind: Service")[2] != ""


@TARGETS
def test_writing_again_keeps_the_key_and_removes_only_the_files_of_nodes_that_are_gone(tmp_path, target):
    write(target, RING, tmp_path)
    (tmp_path / "node-mine.yaml").write_text("mine")
    old, smaller = contents(tmp_path), network(("a", "b", 1, 5), ("b", "a", 1, 5))
    write(target, RING, tmp_path, force=False)
    with pytest.raises(InputError, match="--force"):
        write(target, smaller, tmp_path, Step.ADD, force=False)
    assert contents(tmp_path) == old
    write(target, smaller, tmp_path)
    new = contents(tmp_path)
    assert new.keys() == {name for name in old if "node-c" not in name} != old.keys()
    assert new["private/keys/signing"] == old["private/keys/signing"]
    assert not any("node-c" in text for text in new.values())


@TARGETS
def test_no_other_user_of_the_host_can_read_a_key(tmp_path, target):
    write(target, RING, tmp_path)
    key = keys_for(RING, tmp_path).shared.signing
    for name, text in contents(tmp_path).items():
        if key.decode() in text or base64.b64encode(key).decode() in text:
            guard = "private" if target is compose.live else name
            assert name.startswith(guard)
            assert (tmp_path / guard).stat().st_mode & 0o077 == 0


def test_files_of_the_users_keep_their_permissions(tmp_path):
    mine = tmp_path / "private" / "mine"
    mine.parent.mkdir()
    mine.write_text("a key of the user's own")
    mine.chmod(0o600)
    write(compose.live, RING, tmp_path)
    signing = tmp_path / "private" / "keys" / "signing"
    signing.unlink()
    signing.symlink_to(mine)
    with pytest.raises(InputError, match="signing is a link"):
        write(compose.live, RING, tmp_path)
    assert mine.stat().st_mode & 0o777 == 0o600


def test_a_users_own_key_is_taken_and_a_damaged_one_is_never_replaced(tmp_path):
    (tmp_path / "private" / "keys").mkdir(parents=True)
    (tmp_path / "private" / "keys" / "signing").write_text("a key of the user's own\r\n")
    write(stack, RING, tmp_path)
    assert set(keys_for(RING, tmp_path).shared) == {b"a key of the user's own"}
    (tmp_path / "private" / "keys" / "old").write_text("")
    with pytest.raises(InputError, match="old: a key has at least 16 bytes"):
        write(stack, RING, tmp_path)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("swarm --image $IMAGE", "--image: expected a name"),
        ("swarm --image x --subnet 10.0.0.1", "5 agents need 26 addresses"),
        ("swarm --image x --subnet ten", "--subnet: expected a range"),
        ("kubernetes --image x --rotate add", "there is no key in"),
        ("kubernetes --image x --pin", "--pin: these nodes have no address"),
        ("kubernetes --image x --storage-class fast", "--storage-class needs --state-volume"),
        ("kubernetes --image x --state-volume --storage-class A}", "--storage-class: expected a name"),
        ("kubernetes --image x --own-keys --rotate add", "there is no key in"),
        ("compose --own-keys --in-checkout", "--in-checkout does not go with --own-keys"),
        ("compose --rotate add", "--rotate needs --live"),
        ("compose --live --in-checkout", "--in-checkout does not go with --live"),
    ],
)
def test_a_bad_option_is_named_and_nothing_is_written(here, arguments, cause):
    command, *options = arguments.split()
    net = saved(network(*pairwise("abcde")), here / "net.yaml")
    assert cause in str(CliRunner().invoke(app, [command, str(net), *options]).exception)
    assert not (here / "deploy").exists()


def test_options_for_kubernetes_reach_the_manifests_and_go_when_they_are_left_out(here):
    def written(*options):
        arguments = ["kubernetes", str(saved(RING, here / "net.yaml")), "--image=x", "--force", *options]
        assert CliRunner().invoke(app, arguments).exit_code == 0
        texts = [path.read_text() for path in (here / "deploy").glob("*.yaml")]
        found = [each for text in texts for each in yaml.load_all(text, yaml.CSafeLoader)]
        return {each["kind"]: each for each in found if each["metadata"]["name"] in ("node-a", "wbagent")}

    kinds = written("--state-volume", "--storage-class=fast", "--network-policy", "--dns-ttl=5")
    assert "b: node-b-0.node-b:9000" in kinds["ConfigMap"]["data"]["node.yaml"].replace("'", "").replace(
        '"', ""
    )
    pod = kinds["StatefulSet"]["spec"]["template"]
    assert pod["spec"]["initContainers"][0]["command"] == ["sleep", "15"]
    assert pod["spec"]["volumes"][-1]["persistentVolumeClaim"] == {"claimName": "node-a"}
    assert kinds["PersistentVolumeClaim"]["spec"]["storageClassName"] == "fast"
    policy = kinds["NetworkPolicy"]["spec"]
    (ingress,), (egress, dns), agents = policy["ingress"], policy["egress"], policy["podSelector"]
    assert agents["matchLabels"].items() <= pod["metadata"]["labels"].items()
    assert ingress["from"] == egress["to"] == [{"podSelector": agents}]
    assert ingress["ports"] == egress["ports"] == [{"protocol": "UDP", "port": 9000}]
    assert {port["port"] for port in dns["ports"]} == {53}
    assert written().keys() == {"ConfigMap", "Service", "StatefulSet"}


def test_settings_reach_the_agents(here):
    net = saved(config("counts"), here / "net.yaml")
    options = ["--image", "x", "--any-solution", "--silence", "2.5", "--fit", "absolute", "--drop", "0.1"]
    assert CliRunner().invoke(app, ["swarm", str(net), *options]).exit_code == 0
    name, service = yaml.safe_load((here / "deploy" / "stack.yml").read_text())["services"].popitem()
    assert service["command"][-1] == "--silence=2.5"
    file = yaml.safe_load((here / "deploy" / "nodes" / f"{name}.yaml").read_text())
    assert (file["fit"], file["any_solution"], file["faults"]["drop"]) == ("absolute", True, 0.1)
