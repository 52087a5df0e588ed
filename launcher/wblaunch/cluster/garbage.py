"""For processes of our own. It imports nothing, so that it can come before the slow imports."""

import gc


def collect_seldom() -> None:
    """A run makes hardly any cycles, and looking for them among thousands of agents is dear."""
    gc.set_threshold(100_000)
