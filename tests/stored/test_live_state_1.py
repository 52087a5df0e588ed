"""A live agent's state, as users have stored it. Never rewrite the file."""

import shutil
from contextlib import closing
from pathlib import Path

from wbagent.store.state import LiveStateFile

STORED = Path(__file__).parent / "version-2" / "node-a.live"


def test_it_opens_whole_and_is_written_the_same(tmp_path):
    shutil.copy(STORED, tmp_path)
    with closing(LiveStateFile(tmp_path, "a")) as state:
        kept = state.load()
        state.path.unlink()
        state.save(kept)
    assert kept.counter == 3
    flows = [(edge.tail, edge.head, known.last.flow, known.last.epoch.counter) for edge, known in kept.edges]
    assert flows == [("a", "b", 4, 2), ("b", "a", 4, 2)]
    assert state.path.read_bytes() == STORED.read_bytes()
