import re
import subprocess
import sys
from contextlib import closing
from importlib import metadata

import pytest
import yaml

from support.networks import ROOT, config, network
from wbagent import load_network
from wbagent.model.view import local_views
from wbagent.store.state import StateFile
from wblaunch.deploy import shared_volume
from wblaunch.deploy.compose import in_checkout, self_contained


def test_the_committed_deployment_is_what_compose_writes():
    for path, text in in_checkout(config("paper-drops"), ROOT / "configs" / "paper-drops.yaml", ROOT).items():
        assert path.read_text() == text, "run: make compose"


def test_no_node_id_reaches_the_compose_file_as_it_was_typed(tmp_path):
    names = ["${HOME}", "a: b", "setup", "Node", "node", "-x", "日本"]
    files = self_contained(network(*[(name, "hub") for name in names]), tmp_path)
    services = yaml.safe_load(files[tmp_path / "docker-compose.yml"])["services"]
    assert services.keys() == yaml.safe_load(files[tmp_path / "docker-compose.netem.yml"])["services"].keys()
    agents = services.keys() - {"setup", "summary"}
    assert len(agents) == len(names) + 1
    assert all(re.fullmatch(r"node-[a-z0-9-]{0,57}[a-z0-9]", name) for name in agents)
    assert "HOME" not in files[tmp_path / "docker-compose.yml"]


def test_every_bind_mount_has_an_selinux_label(tmp_path):
    services = yaml.safe_load(self_contained(config("example"), tmp_path)[tmp_path / "docker-compose.yml"])
    mounts = [mount for service in services["services"].values() for mount in service["volumes"]]
    binds = [mount for mount in mounts if not str(mount).startswith("shared:")]
    assert len(binds) == 3
    assert all(each.endswith(":z") if isinstance(each, str) else each["bind"]["selinux"] for each in binds)


def test_the_image_has_only_the_libraries_that_it_needs(tmp_path, monkeypatch):
    monkeypatch.setattr("importlib.metadata.requires", lambda _: ["msgpack>=1", "numpy", "ortools>=9"])
    dockerfile = self_contained(config("example"), tmp_path)[tmp_path / "image" / "Dockerfile"]
    assert "RUN pip install 'msgpack>=1'\n" in dockerfile


def test_ci_has_wheels_for_the_libraries_of_the_image():
    in_image = re.findall(r"'([\w-]+)>=", (ROOT / "Dockerfile").read_text())
    assert f'WITH_DOCKER_WHEELS="{" ".join(in_image)}"' in (ROOT / ".ci" / "run").read_text()


def test_a_copy_of_the_source_is_compiled_as_a_clone_is(tmp_path):
    files = self_contained(config("example"), tmp_path)
    assert files[tmp_path / "image" / "hatch_build.py"] == (ROOT / "hatch_build.py").read_text()
    assert "hooks.custom" in files[tmp_path / "image" / "pyproject.toml"]


@pytest.mark.slow
def test_the_containers_import_no_dependency_that_the_image_lacks():
    code = "import sys, wbagent.cli.node, wbagent.wire.box, wblaunch.cli.container; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=60).split()
    makers = metadata.packages_distributions()
    used = {maker.lower() for module in modules for maker in makers.get(module, ())}
    ours = {re.split(r"[^\w-]", line)[0] for line in metadata.requires("wbagent") if "extra" not in line}
    in_image = set(re.findall(r"'([\w-]+)>=", (ROOT / "Dockerfile").read_text()))
    assert {"msgpack", "pynacl", "pyyaml"} <= used & ours <= in_image


def test_each_run_starts_clean_with_a_new_key_but_one_under_way_is_seen(tmp_path):
    shared_volume.prepare(config("example"), tmp_path)
    key = (tmp_path / "key").read_text()
    own = load_network(tmp_path / "nodes" / "node-1.yaml")
    assert own.by_id["2"].address == "node-2:9000"
    with closing(StateFile(tmp_path / "state", local_views(own, "1")["1"], "")):
        assert shared_volume.is_in_use(tmp_path)
    assert not shared_volume.is_in_use(tmp_path)
    shared_volume.prepare(config("example"), tmp_path)
    assert not list((tmp_path / "state").iterdir())
    assert (tmp_path / "key").read_text() != key
