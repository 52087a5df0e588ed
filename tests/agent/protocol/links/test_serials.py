from wbagent.protocol.links.serials import Serials


def test_gaps_count_as_loss_and_late_or_repeated_packets_do_not():
    serials = Serials()
    newest = [serials.is_newest(serial) for serial in (2, 2, 5, 3, 3, 2, 9)]
    assert newest == [True, False, True, False, False, False, True]
    assert (serials.arrived, serials.expected) == (3, 8)


def test_a_huge_gap_costs_no_memory():
    serials = Serials()
    assert serials.is_newest(1) and serials.is_newest(2**100)
    assert not serials.is_newest(5)
