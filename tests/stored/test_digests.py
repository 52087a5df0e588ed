"""Digests that neighbours compare and files hold, as release e2a1d3a works them out. Never change them."""

import pytest

from support.agents import numbered
from wbagent import Network, NodeFile
from wbagent.model.view import local_views
from wbagent.protocol.core import Core
from wbagent.protocol.links.timing import Timing
from wbagent.store.fingerprints import fingerprint, inputs_digest


@pytest.mark.parametrize(
    ("more", "settings", "method", "digests"),
    [
        (
            {},
            {},
            "gradient",
            "18f5d3019e16a143 8e59ef6dafb086e9 c671d5f24b32873d b55e93805c913cc2 bf4703353ce35d3c",
        ),
        (
            {"cost": "0.5", "count": 7, "sigma": 3},
            {},
            "gradient, squares",
            "7b0166d874e91990 8e59ef6dafb086e9 ca4c5fba57bd3087 6fa577b2393f620f 386a129de3a85e41",
        ),
        (
            {"count": "7.25"},
            {"resolution": "0.05", "gap": "0.01"},
            "gradient, squares, gap 0.01 at resolution 0.05",
            "464579f3e8abf9be 8e59ef6dafb086e9 f29a6b404fd28d8f f4a08624e84ba1ac c50b3d5d448273ee",
        ),
    ],
)
def test_the_bytes_stay_the_same(more, settings, method, digests):
    edge = {"to": "b", "lower": 2, "upper": 9, **more}
    edges = [{"from": "a", **edge}, {"from": "b", "to": "a", "lower": 0}]
    net = Network.model_validate({"edges": edges, **settings})
    file = NodeFile.model_validate(
        {"id": "a", "neighbours": {"b": "b.example:1"}, "edges": [edge], **settings}
    )
    [link] = Core(local_views(net, "a")["a"], Timing.of(net), numbered(1)).links
    on_the_wire = [each.hex() for each in (link.config.edges, link.config.tree, link.name.text)]
    assert link.config.method == method
    assert [*on_the_wire, fingerprint(net), inputs_digest(file.inputs)] == digests.split()
