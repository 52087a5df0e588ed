from hypothesis import given
from hypothesis import strategies as st

from support.networks import network
from wbagent.model.view import local_views
from wbagent.protocol.links.ledger import Ledger


@given(st.lists(st.integers(0, 6), min_size=1, max_size=6), st.lists(st.integers(1, 15), max_size=4))
def test_whole_laps_give_what_one_unit_at_a_time_would(rooms, surpluses):
    ledger = Ledger(local_views(network(*[("a", "b", 0, room) for room in rooms]), ["a"])["a"])
    flows, turn = [0] * len(rooms), 0
    for surplus in surpluses:
        ledger.excess = surplus
        ledger.share_among_all()
        while surplus and flows != rooms:
            if flows[turn] < rooms[turn]:
                flows[turn] += 1
                surplus -= 1
            turn = (turn + 1) % len(rooms)
        assert ([end.flow() for end in ledger.ends], ledger.balance) == (flows, surplus)
