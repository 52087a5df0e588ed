import sys

import pytest

from support.rules import write_rules


@pytest.fixture(autouse=True)
def users_folder(here, monkeypatch):
    """With `mine.py` and `net.yaml`. What a test imports from it is forgotten afterwards."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    write_rules(here)
    yield
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(here)):
            del sys.modules[name]
