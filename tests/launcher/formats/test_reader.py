import subprocess
import sys

import pytest

YAML = "# für\nedges:\n  # one edge\n  - {from: a, to: b, upper: 5}\n"
JSON = '{"edges": [{"from": "a", "to": "b", "upper": 5}]}'
EDGES = [("a", "b", None, 5)]


@pytest.mark.parametrize("name", ["net.yaml", "net.JSON", "net.csv", "net.yaml.txt", "net"])
@pytest.mark.parametrize("content", [YAML, JSON, YAML.encode("cp1252"), JSON.encode("utf-16")])
def test_network_files_read_under_any_suffix(read, content, name):
    assert read(content, name).edges == EDGES


def test_the_format_can_be_named(read, refusal):
    content = "from,to,upper\na,b,5\n"
    assert "--format csv" in refusal(content, "net.yaml")
    assert read(content, "net.yaml", format="csv").edges == EDGES


def test_the_default_lower_bound_fills_blanks_before_initial_flows_are_checked(read):
    content = "edges: [{from: a, to: b, initial: 0}, {from: b, to: a, lower: ~}, {from: b, to: a, lower: 2}]"
    assert [edge[2] for edge in read(content, default_lower=0).edges] == [0, 0, 2]


def test_a_fault_in_a_network_file_names_its_line(refusal):
    assert "line 4 (edges[0].upper)" in refusal(YAML.replace("5", "x"), default_lower=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "xls"}, "--format: expected one of yaml"),
        ({"undirected": True}, "--undirected does not apply"),
        ({"upper_column": "cap"}, "--upper-column does not apply"),
        ({"format": "csv", "decimal": "dot"}, "--decimal: expected point or comma"),
        ({"default_lower": 10**16}, "--default-lower"),
    ],
)
def test_options_are_never_ignored(refusal, options, message):
    assert message in refusal(YAML, **options)


def test_reading_does_not_import_networkx(tmp_path):
    (tmp_path / "net.yaml").write_text(JSON)
    script = (
        "import pathlib, sys, wblaunch.formats as formats;"
        "formats.read_network(pathlib.Path('net.yaml'));"
        "assert 'networkx' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
