from wbagent.errors import listed


def test_long_lists_of_ids_are_cut_short():
    assert listed(("a", "b"), most=2) == "a, b"
    assert listed(("a", "b", "c"), most=2) == "a, b and 1 more"
