import pytest

HEADER = "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\t;\n"
SAMPLE = (
    "<NUMBER OF NODES> 3\t\t\n<FIRST THRU NODE> 2\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n"
    f"{HEADER}\t3\t1\t900.5\t6\t2\t;\n\t1\t3\t1.5e+006\t7\t2\t;\n"
)
EDGES = [("3", "1", None, 900.5), ("1", "3", None, 1_500_000)]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("\t;", ";"),
        ("\t;", ""),
        ("\t", "  "),
        ("\t", "\t\t"),
        (HEADER, "~ links from north to south\n"),
        (HEADER, "~ Tail node Head node Capacity Length Time\n"),
    ],
)
def test_capacity_is_the_upper_bound(read, old, new):
    assert read(SAMPLE.replace(old, new), "x_net.tntp").edges == EDGES


def test_notes(read):
    notes = read(SAMPLE).notes
    for note in ("took no costs", "no edge (1 of 3)", "pass through zones"):
        assert note in notes


def test_an_empty_field_shifts_nothing(read):
    assert read(SAMPLE.replace("900.5", "")).edges[0] == ("3", "1", None, None)


def test_the_header_gives_the_order_of_columns(read):
    assert read(SAMPLE.replace("capacity\tlength", "length\tcapacity")).edges[0] == ("3", "1", None, 6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("LINKS> 2", "LINKS> 3", "line 3: this line announces 3 edges, but the file has 2"),
        ("NODES> 3", "NODES> 1", "announces 1 nodes"),
        ("e+006\t7\t2\t;\n", "", "line 8: expected 5 fields, not 3"),
        ("7\t2\t;\n", "7\t2", "line 8: the closing ';' is missing"),
        ("900.5", "900,5", "line 7, column 'capacity'"),
        ("<NUMBER OF LINKS> 2\n", "", "the one named _net"),
    ],
)
def test_faults_name_their_line(refusal, old, new, message):
    assert message in refusal(SAMPLE.replace(old, new))


def test_capacities_that_are_all_1_are_a_placeholder(read):
    content = "<NUMBER OF LINKS> 2\n1 2 1 0 0 ;\n2 1 1.00 0 0 ;\n"
    assert "placeholder" in read(content).notes and "--upper-column ''" in read(content).notes
    assert [edge[3] for edge in read(content, upper_column="").edges] == [None, None]
    assert "placeholder" not in read(content.replace("1.00", "10")).notes
