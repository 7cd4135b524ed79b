import csv
import io
import json
import random
import zipfile
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from xml.etree import ElementTree

import pyarrow as pa
import pyarrow.parquet as pq
import pyoxigraph
import pytest

from mediator.algebra.arrow import to_batch
from mediator.logic.names import XSD, Names
from mediator.logic.types import ANY, INTEGER, STRING, common_type
from mediator.logic.values import IRI, LanguageString, Months, type_of
from mediator.views.formats import FORMATS, Rows, xlsx

SHEET = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
AWKWARD = ['a,"b"', "two\nlines\r", "", " x ", "<&>]]>", "日本", "tab\there", "back\\slash"]


def written(format_name, values, of=None, warnings=None):
    """One column of values beside a row number, in batches of two rows."""
    of = of or common_type(type_of(value) for value in values if value is not None)
    columns = {"N": INTEGER, "V": of}
    whole = to_batch(list(enumerate(values)), columns)
    batches = [whole.slice(start, 2) for start in range(0, len(values), 2)]
    stream = io.BytesIO()
    FORMATS[format_name].write(Rows(columns, batches, Names(), [] if warnings is None else warnings), stream)
    return stream.getvalue()


@pytest.mark.parametrize("tagged", [False, True])
@pytest.mark.parametrize(
    "texts",
    [
        {Decimal("100.50"): "100.5", Decimal(200): "200", Decimal(0): "0", Decimal("-0.01"): "-0.01"},
        {Decimal("0.000000001"): "0.000000001", Decimal(0): "0"},
        {1.0: "1.0", 1e21: "1e+21", float("-inf"): "-INF"},
        {True: "true"},
        {date(987, 6, 5): "0987-06-05"},
        {
            datetime(2024, 1, 1, 10): "2024-01-01T10:00:00",
            datetime(2024, 1, 1, 0, 0, 0, 500): "2024-01-01T00:00:00.0005",
        },
        {datetime(2024, 1, 1, tzinfo=UTC): "2024-01-01T00:00:00Z"},
        {datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=1))): "2024-01-01T00:00:00+01:00"},
        {time(8, 30): "08:30:00"},
        {timedelta(days=1, hours=2): "P1DT2H"},
        {Months(14): "P1Y2M"},
        {b"\xca\xfe": "CAFE"},
        {IRI("urn:a,b"): "urn:a,b"},
        {LanguageString("Haus", "de"): "Haus"},
        {text: text for text in AWKWARD},
    ],
)
def test_csv_holds_each_value_s_canonical_text(texts, tagged):
    content = written("csv", [*texts, None], ANY if tagged else None).decode()
    assert [row[1] for row in csv.reader(io.StringIO(content, newline=""))] == ["V", *texts.values(), ""]


def test_csv_writes_doubles_as_python_does():
    chance = random.Random(1)
    numbers = [
        round(chance.uniform(-9, 9), chance.randrange(18)) * 10.0 ** chance.randint(-7, 18)
        for _ in range(500)
    ]
    lines = written("csv", numbers).decode().split()[1:]
    assert [line.partition(",")[2] for line in lines] == [repr(number + 0.0) for number in numbers]


def test_csv_tells_empty_text_from_no_value_and_tsv_escapes():
    assert written("csv", ["", None, "a"]) == b'N,V\n0,""\n1,\n2,a\n'
    assert written("tsv", ["a\tb\n\\", None]) == b"N\tV\n0\ta\\tb\\n\\\\\n1\t\n"


@pytest.mark.parametrize(
    ("text", "risky"),
    [("=1+1", True), ("@SUM(A1)", True), ("-2+cmd|'x'!A0", True), ("+49 (30) 1", False), ("a@b", False)],
)
def test_csv_stays_exact_and_warns_of_formulas(text, risky):
    warnings = []
    assert text.encode() in written("csv", [text], warnings=warnings)
    assert bool(warnings) == risky


@pytest.mark.parametrize("format_name", ["json", "xml"])
def test_a_sparql_library_reads_the_w3c_formats(format_name):
    terms = [
        (IRI("urn:a?b&c"), pyoxigraph.NamedNode("urn:a?b&c")),
        (IRI("_:n1"), pyoxigraph.BlankNode("n1")),
        (LanguageString("Haus", "de"), pyoxigraph.Literal("Haus", language="de")),
        (Decimal("1.50"), pyoxigraph.Literal("1.5", datatype=pyoxigraph.NamedNode(XSD + "decimal"))),
        (7, pyoxigraph.Literal(7)),
        (None, None),
        *((text, pyoxigraph.Literal(text)) for text in AWKWARD),
    ]
    content = written(format_name, [value for value, _ in terms], ANY)
    solutions = pyoxigraph.parse_query_results(
        content, pyoxigraph.QueryResultsFormat.from_extension(format_name)
    )
    assert [solution["V"] for solution in solutions] == [term for _, term in terms]


def test_xml_stays_well_formed_with_control_characters():
    warnings = []
    assert "a\ufffdb" in "".join(
        ElementTree.fromstring(written("xml", ["a\x01b"], warnings=warnings)).itertext()
    )
    assert len(warnings) == 1


@pytest.mark.parametrize(
    ("values", "arrow_type", "expected"),
    [
        ([1, 2, None, 3], pa.int64(), None),
        ([1, 2, Decimal("-0.125")], pa.decimal128(38, 3), None),
        ([10**45, Decimal("0.5")], pa.decimal256(76, 1), None),
        ([1, float("-inf"), 1e-7], pa.float64(), None),
        ([2**60 + 1, 0.5], pa.string(), [str(2**60 + 1), "0.5"]),
        ([1, 2, "x"], pa.string(), ["1", "2", "x"]),
        ([date(2024, 1, 2)], pa.date32(), None),
        ([datetime(2024, 1, 2, 3, 4, 5, 60)], pa.timestamp("us"), None),
        ([datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=1)))], pa.timestamp("us", "UTC"), None),
        ([timedelta(hours=1)], pa.duration("us"), None),
        ([], pa.string(), None),
    ],
)
def test_parquet_gives_a_tagged_column_the_type_that_all_its_values_fit(values, arrow_type, expected):
    column = pq.read_table(io.BytesIO(written("parquet", values, ANY)))["V"]
    assert (column.type, column.to_pylist()) == (arrow_type, expected or values)


def cells(content, sheet=1):
    root = ElementTree.fromstring(
        zipfile.ZipFile(io.BytesIO(content)).read(f"xl/worksheets/sheet{sheet}.xml")
    )
    assert root.find(f".//{SHEET}f") is None
    assert root.find(f".//{SHEET}hyperlink") is None
    found = (cell for cell in root.iter(SHEET + "c") if cell.get("r").startswith("B"))
    return [(cell.get("t"), "".join(cell.itertext())) for cell in found][1:]


def test_xlsx_keeps_text_as_text_and_numbers_exact():
    texts = ["=1+1", "{=A1}", "https://example.org/", "007", "<r><t>x</t></r>"]
    others = [Decimal("1.5"), 2**60 + 1, True, date(2024, 1, 1), date(1850, 1, 1)]
    assert cells(written("xlsx", texts + others, ANY)) == [
        *(("inlineStr", text) for text in texts),
        *[
            (None, "1.5"),
            ("inlineStr", str(2**60 + 1)),
            ("b", "1"),
            (None, "45292"),
            ("inlineStr", "1850-01-01"),
        ],
    ]


def test_xlsx_goes_on_in_another_sheet(monkeypatch):
    monkeypatch.setattr(xlsx, "SHEET_ROWS", 3)
    content = written("xlsx", [1, 2, 3])
    assert (cells(content, 1), cells(content, 2)) == ([(None, "1"), (None, "2")], [(None, "3")])


def test_the_table_aligns_and_shows_control_characters_spelt_out():
    base = Names().base
    values = ["\x1b[2J[bold]x", "a\nb\u202e", IRI(base + "customer/42/a%20b"), IRI(base + "Ann"), None]
    assert written("table", values, ANY).decode().splitlines() == [
        "N  V",
        "-  -------------------",
        "0  \\u001b[2J[bold]x",
        "1  a\\nb\\u202e",
        '2  customer(42, "a b")',
        "3  Ann",
        "4",
        "(5 rows)",
    ]
    assert written("table", ["日本"], STRING).decode().splitlines()[1] == "-  ----"


@pytest.mark.parametrize("holds", [True, False])
def test_a_query_without_variables_is_true_or_false(holds):
    def answer(format_name):
        stream = io.BytesIO()
        FORMATS[format_name].write(Rows({}, [to_batch([()], {})] * holds, Names()), stream)
        return stream.getvalue()

    assert {answer(name) for name in ("table", "csv", "tsv")} == {f"{json.dumps(holds)}\n".encode()}
    assert json.loads(answer("json")) == {"head": {}, "boolean": holds}
    assert bool(pyoxigraph.parse_query_results(answer("xml"), pyoxigraph.QueryResultsFormat.XML)) == holds
    assert pq.read_table(io.BytesIO(answer("parquet"))).to_pylist() == [{"answer": holds}]
