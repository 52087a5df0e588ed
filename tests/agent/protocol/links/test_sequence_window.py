from wbagent.protocol.links.sequence_window import SequenceWindow


def test_gaps_count_as_loss_and_late_or_repeated_packets_do_not():
    sequence_numbers = SequenceWindow()
    newest = [sequence_numbers.is_newest(sequence) for sequence in (2, 2, 5, 3, 3, 2, 9)]
    assert newest == [True, False, True, False, False, False, True]
    assert (sequence_numbers.arrived, sequence_numbers.expected) == (3, 8)


def test_a_huge_gap_costs_no_memory():
    sequence_numbers = SequenceWindow()
    assert sequence_numbers.is_newest(1) and sequence_numbers.is_newest(2**100)
    assert not sequence_numbers.is_newest(5)
