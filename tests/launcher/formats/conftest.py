import pytest

from wbagent import InputError
from wblaunch.formats import Loaded, ReadOptions, read_network


class Reading:
    """What was read, in a form that is short to assert on."""

    def __init__(self, loaded: Loaded):
        self.network = loaded.network
        self.edges = [(edge.tail, edge.head, edge.lower, edge.upper) for edge in loaded.network.edges]
        self.supplies = {name: node.supply for name, node in loaded.network.by_id.items()}
        self.notes = "\n".join(loaded.notes)


@pytest.fixture
def read(tmp_path):
    def read(content, name="net.txt", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Reading(read_network(path, ReadOptions(**options)))

    return read


@pytest.fixture
def refusal(read):
    def refusal(content, name="net.txt", **options):
        with pytest.raises(InputError) as caught:
            read(content, name, **options)
        return str(caught.value)

    return refusal
