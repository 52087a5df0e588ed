import bz2
import gzip

import pytest

from wblaunch.formats import foreign
from wblaunch.formats.catalogue import FORMATS

TEXTS = {
    "csv": "from,to,upper\n1,2,5\n",
    "yaml": "{edges: [{from: 1, to: 2, upper: 5}]}",
    "gml": "graph [ directed 1 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 upper 5 ] ]",
    "tntp": "<NUMBER OF LINKS> 1\n1 2 5 0 0 ;\n",
}


@pytest.mark.parametrize("suffix", TEXTS)
def test_gzip_around_any_text(read, suffix):
    assert read(gzip.compress(TEXTS[suffix].encode()), f"net.{suffix}.gz").edges == [("1", "2", None, 5)]


@pytest.mark.parametrize(
    ("content", "name", "kind"),
    [
        ("digraph G {\n a -> b [weight=2, color=red];\n}\n", "net.dot", "Graphviz DOT"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2\n', "net.net", "a Pajek network"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n", "net.mtx", "a Matrix Market matrix"),
        ("<!DOCTYPE html>\n<html><body>Not found</body></html>", "net.csv", "a web page"),
        ('<?xml version="1.0"?>\n<osm version="0.6"></osm>', "net.osm", "OpenStreetMap XML"),
        ('<?xml version="1.0"?>\n<roads/>', "net.xml", "XML that is not GraphML"),
        ('{"type": "FeatureCollection", "features": []}', "net.geojson", "GeoJSON"),
        ('[{"from": "a", "to": "b"}]', "net.json", "a list of JSON records"),
        ("Some words\nand more\n", "net.md", "text, but not like a table"),
        (bz2.compress(b"from,to"), "net.bz2", "a file packed with bzip2"),
        (b"PAR1\x15\x04\x00", "net.parquet", "a Parquet table"),
        (b"PK\x03\x04\x14\x00", "net.zip", "a zip archive"),
    ],
)
def test_other_formats_are_named(refusal, content, name, kind):
    message = refusal(content, name)
    assert f"this looks like {kind}" in message and "these formats are read: " in message


def test_a_table_that_only_mentions_another_format_keeps_its_own_error(refusal):
    assert "line 3, column 'upper'" in refusal("ROWS\nfrom,to,upper\na,b,x\n")


def test_blank_lines_do_not_take_quadratic_time():
    assert foreign.kind_of("a" + "\n" * 200_000 + "b") is None


def test_a_refusal_lists_every_format(refusal):
    listed = refusal(b"%PDF-1.7").partition("these formats are read: ")[2].split(", ")
    assert listed == [*(each.name for each in FORMATS.values()), "also in gzip"]
