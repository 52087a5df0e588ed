import pytest

EDGES = "from,to\na,b\nb,c\n"


@pytest.fixture
def table(tmp_path):
    def table(content):
        (tmp_path / "nodes.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "nodes.csv"

    return table


def test_supplies_addresses_positions_and_open_nodes(read, table):
    nodes = table(
        "node_id;name;supply;address;x_coord;y_coord;open\nb;B;4;b.example:9000;1,5;2;\nc;C;;;;;yes\nz;;0;;;;\n"
    )
    reading = read(EDGES, nodes=nodes)
    assert [
        (node.id, node.address, node.supply, node.open, node.x, node.y) for node in reading.network.nodes
    ] == [
        ("b", "b.example:9000", 4, False, 1.5, 2),
        ("c", None, 0, True, None, None),
        ("a", None, 0, False, None, None),
    ]
    assert "have no edge: z" in reading.notes and "have no supply: a" in reading.notes


def test_demand_and_a_named_column(read, table):
    assert read(EDGES, nodes=table("id,demand\na,-2\nc,2\n")).supplies == {"a": 2, "c": -2, "b": 0}
    assert read(EDGES, nodes=table("id,net\na,2\nc,-2\n"), supply_column="net").supplies["a"] == 2


def test_each_file_has_its_own_code_page(read, table):
    nodes = table("id,supply\nZürich,2\nb,-2\n".encode("cp1252"))
    assert read("from,to\nZürich,b\n", nodes=nodes).supplies == {"Zürich": 2, "b": -2}


def test_a_street_address_is_given_up(read, table):
    reading = read(EDGES, nodes=table("id,address\na,1 High Street\n"))
    assert reading.network.by_id["a"].address is None and "without column 'address'" in reading.notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "id,supply\nA,2\nc,-2\n",
            "nodes.csv, line 2: node 'A' has a supply, but no edge names it; 'a' looks",
        ),
        ("id,supply\na,2.5\n", "the supplies add up to 2.5; they must add up to 0"),
        ("id,supply\na,0\na,0\n", "line 3, column 'id': the id a is repeated"),
        ("id,supply\na,2\n", "add up to 2"),
        ("id,supply\n,2\n", "line 2, column 'id': the cell is blank"),
        ("id,supply\na,2,5\n", "the row has 3 cells"),
        ("a,2\nc,-2\n", "such as id,supply,address"),
        (EDGES, "no header names the column 'id'"),
    ],
)
def test_faults_name_their_line(refusal, table, content, message):
    assert message in refusal(EDGES, nodes=table(content))


def test_only_edge_lists_take_one(refusal, table):
    assert "--nodes does not apply" in refusal("edges: [{from: a, to: b}]", nodes=table("id\na\n"))
