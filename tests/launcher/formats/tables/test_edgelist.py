import pytest

HEADER = "from,to,lower,upper\n"
CLEAN = HEADER + "a,b,2,5.5\nb,a,,1500000\n"
EDGES = [("a", "b", 2, 5.5), ("b", "a", None, 1_500_000)]

SAVED_FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "no last newline": CLEAN.strip(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": "Flows, from north to south\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "spaces": CLEAN.replace(",", " ,\u00a0"),
    "spaces round quotes": HEADER + ' "a" , "b" ,2,"5.5"\nb,a,,"1,500,000"\n',
    "exponent": CLEAN.replace("1500000", "1.5e+006"),
    "closing delimiter": HEADER + "a,b,2,5.5,\nb,a,,1500000,\n",
    "comments": "# from, to\n" + CLEAN + "# b,c,1,2\n#end\n",
    "header as a comment": "# " + CLEAN,
    "repeated header": HEADER + "a,b,2,5.5\n" + HEADER + "b,a,,1500000\n",
    "total": CLEAN + "Total,,2,1500005.5\n",
    "R's blank": CLEAN.replace(",,", ",NA,"),
    "pandas' index": ",from,to,lower,upper\n0,a,b,2.0,5.5\n1,b,a,,1500000.0\n",
    "other names": "Capacity (veh/h),TO_NODE_ID,Min Flow,Source\n5.5,b,2,a\n1500000,a,,b\n",
    "code page in an unused column": "from,to,lower,upper,Straße\na,b,2,5.5,ü\nb,a,,1500000,\n".encode(
        "cp1252"
    ),
    "cell of two lines": 'from,to,lower,upper,note\na,b,2,5.5,"x,\n""y"""\nb,a,,1500000,\n',
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms_read_as_the_clean_one(read, form):
    assert read(SAVED_FORMS[form]).edges == EDGES


def test_a_clean_file_needs_no_notes(read):
    assert read(CLEAN).notes == ""


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "a,b,1,5,5\n", "line 2: the row has 5 cells"),
        (HEADER + "a,b,1,5,\nb,a,1,\n", "line 2: the row has 5 cells"),
        ("from,to,upper,\na,b,5,5\n", "line 2: the row has 4 cells"),
        (HEADER + "a,b,1,5\nb,a,1", "line 3: the file ends after 3"),
        (HEADER + "a,b,1,five\n", "line 2, column 'upper': expected a finite number, not 'five'"),
        (HEADER + "a,b,1,#N/A\n", "not '#N/A'"),
        (HEADER + "a,b,-,5\n", "not '-'"),
        (HEADER + ",,least,most\n", "line 2, column 'from': the cell is blank"),
        (CLEAN + "Made by me\n", "line 4, column 'to': the cell is blank; if the row with 'Made by me'"),
        (HEADER + "1,2,1,5\nTotal,2,1,5\n", "line 3: 'Total' may begin an edge or a row of totals"),
        (CLEAN + "node,supply,,\na,5,,\n", "line 4: a table of nodes"),
        (CLEAN + "#a,b,1,2\n", "line 4: this may be a comment"),
        ('from,to,note\na,b,"open\nb,a,\n', "line 2, column 3: a quote opens"),
        ("from,to,upper,capacity\na,b,1,2\n", "could each be 'upper'; choose one with --upper-column"),
        ("from,to,upper,upper\na,b,1,2\n", "rename all but one"),
        ('from,to,note\na,b,"\nb,a,"\n', "line 2, column 3: a quote opens this cell, and seems"),
        ("1,2,5\n2,1,5\n", "add a first line"),
        ("source,sink,5\nsink,source,5\n", "add a first line"),
        ("source,a\nsource,sink\nsink,a\n", "add a first line"),
        ("von,nach\na,b\n", "--from-column and --to-column"),
        ("from to\na b\n", "commas, semicolons or tabs"),
        ("from,to,directed\na,b,maybe\n", "line 2, column 'directed'"),
        (HEADER, "there are no edges"),
        ("from,to\nBär,".encode() + "Bör\n".encode("cp1252"), "--encoding"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(refusal, content, message):
    assert message in refusal(content)


def test_options_name_columns(read, refusal):
    content = "Von;nach;upper;Kapazität\na;b;1;7\n"
    options = {
        "from_column": "von",
        "to_column": "nach",
        "lower_column": "upper",
        "upper_column": "Kapazität",
    }
    assert read(content, **options).edges == [("a", "b", 1, 7)]
    assert read(content.encode("cp1252"), encoding="cp1252", **options).edges == [("a", "b", 1, 7)]
    assert "--encoding" in read(content.encode("cp1252"), **options).notes
    assert "--upper-column names 'cap', but the names are 'from'" in refusal(CLEAN, upper_column="cap")
    assert "--from-column names 'x'" in refusal(CLEAN, from_column="x")
    assert "for two things" in refusal(CLEAN, lower_column="upper", upper_column="upper")


def test_usual_names_outrank_doubtful_ones(read):
    assert read("start,end,from,to\n2020,2021,a,b\n").edges == [("a", "b", None, None)]
    assert read("u,v\na,b\n").edges == [("a", "b", None, None)]


def test_ids_stay_as_typed(read):
    content = 'from,to\n007,NA\nNA,#1\n#1,sum\n"#2","x, y"\nsource,target\nsum,007\n'
    assert list(read(content).supplies) == ["007", "NA", "#1", "sum", "#2", "x, y", "source", "target"]


def test_both_spellings_of_an_accent_are_one_node(read):
    assert list(read("from,to\n\u00e9,b\nb,e\u0301\n").supplies) == ["\u00e9", "b"]


def test_blank_bounds_take_the_default(read):
    content = HEADER + "a,b,,0\nb,a,3,inf\na,b\n"
    assert read(content).edges == [("a", "b", None, 0), ("b", "a", 3, None), ("a", "b", None, None)]
    assert [edge[2] for edge in read(content, default_lower=0).edges] == [0, 3, 0]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("from,to,directed\na,b,FALSE\n", {}),
        ("from,to,two_way\na,b,1\n", {}),
        ("Source,Target,Type\na,b,Undirected\n", {}),
        ("from,to\na,b\n", {"undirected": True}),
    ],
)
def test_an_undirected_row_is_one_edge_each_way(read, content, options):
    reading = read(content, **options)
    assert reading.edges == [("a", "b", None, None), ("b", "a", None, None)]
    assert "one edge each way" in reading.notes


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("from,to,weight\na,b,10\n", "took no costs from 'weight'; --cost-column"),
        ("from,to,limite\na,b,3\n", "did not use 'limite'; --lower-column and --upper-column"),
        ("from,to,capacity,lanes\na,b,3,2\n", "read 'capacity' as 'upper'"),
        ("from,to,capacity,lanes\na,b,3,2\n", "not multiplied"),
        ("from,to,directed\na,b,\n", "count as directed"),
        ("Roads\n" + CLEAN + "Total,,1,2\n", "line 1 ('Roads'), line 5 ('Total')"),
        (CLEAN + "# b,c,1,2\n", "line 4 ('# b')"),
        (HEADER + "a,b,5\n", "rows end early"),
        (HEADER + "a,b,1,NaN\n", "'NaN' counts as a blank"),
        ("from,to\n1,1.0\n", "different nodes: '1' and '1.0'"),
        ("from,to\nBern,bern.\n", "different nodes: 'Bern' and 'bern.'"),
    ],
)
def test_what_is_not_obvious_is_noted(read, content, note):
    assert note in read(content).notes
