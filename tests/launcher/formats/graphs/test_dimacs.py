import pytest

SAMPLE = "c three nodes\np min 4 3\nn 3 -2\nn 1 2\na 1 2 0 5 7\na 2 3 -4 -1 0\na 1 3 0 -1 0\n"


def test_bounds_supplies_and_notes(read):
    reading = read(SAMPLE, "net.min")
    assert reading.edges == [("1", "2", 0, 5), ("2", "3", -4, -1), ("1", "3", 0, None)]
    assert list(reading.supplies.items()) == [("1", 2), ("2", 0), ("3", -2)]
    assert [edge.cost for edge in reading.network.edges] == [7, 0, 0]
    for note in ("no limit", "no edge (1 of 4)"):
        assert note in reading.notes


def test_zero_costs_are_no_costs(read):
    assert read(SAMPLE.replace("5 7", "5 0")).network.version == 1


def test_capacities_at_the_extremes(read):
    assert read(f"p min 2 2\na 1 2 0 {2**63 - 1} 0\na 2 1 5 3 0\n").edges == [
        ("1", "2", 0, None),
        ("2", "1", 5, 3),
    ]


def test_a_code_page_in_a_comment(read):
    assert read(("c für\n" + SAMPLE).encode("cp1252")).edges == read(SAMPLE).edges


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a 1 3 0 -1 0\n", "", "line 2: this line announces 3 edges, but the file has 2"),
        ("min 4 3", "min 4 2", "announces 2 edges, but the file has 3"),
        ("3 0 -1 0\n", "3 0", "line 7: expected 'a FROM TO LOWER CAPACITY COST'"),
        ("a 1 2", "a 1 9", "line 5: there is no node 9"),
        ("0 5 7", "0 x 7", "line 5, capacity: expected a finite number"),
        ("n 3 -2", "n 1 -2", "line 4: node 1 already has a supply"),
        ("n 3 -2", "n 3 -2.5", "line 3, supply: expected a whole number"),
        ("n 3 -2", "n 3 -1", "the supplies add up to 1"),
        ("p min", "p max", "'max' problem"),
        ("p min 4 3\n", "", "expected 'p min NODES ARCS'"),
    ],
)
def test_faults_name_their_line(refusal, old, new, message):
    assert message in refusal(SAMPLE.replace(old, new), "net.min")
