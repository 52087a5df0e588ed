import pytest


@pytest.mark.parametrize(
    ("column", "rows", "expected"),
    [
        ("direction", "a,b,1 b,c,-1 c,d,0 d,e,", "ab cb cd dc de"),
        ("Dir", "a,b,0 b,a,0", "ab ba ba ab"),
        ("direction", "a,b,Both b,c,backward", "ab ba cb"),
        ("oneway", "a,b,yes b,c,-1 c,d,no", "ab cb cd dc"),
        ("oneway", "a,b,False b,a,False a,b,False", "ab ba ab ba"),
        ("oneway", "a,b,no b,a,yes", "ab ba ba"),
        ("directed,direction", "a,b,1,0", "ab"),
        ("oneway,direction", "a,b,no,NB", "ab ba"),
        ("oneway,direction", "a,b,no,1", "ab"),
    ],
)
def test_rows_run_as_their_column_says(read, column, rows, expected):
    reading = read(f"from,to,{column}\n" + "\n".join(rows.split()) + "\n")
    assert [tail + head for tail, head, *_ in reading.edges] == expected.split()


@pytest.mark.parametrize("words", [("NB", "SB"), ("0", "180")])
def test_a_direction_that_is_something_else_stays_unused(read, words):
    reading = read("from,to,direction\na,b,{}\nb,c,{}\n".format(*words))
    assert len(reading.edges) == 2 and "did not use 'direction'" in reading.notes
