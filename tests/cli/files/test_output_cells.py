import pytest
from hypothesis import given
from hypothesis import strategies as st

import mao
from mao_cli.files.sheet import Sheet
from mao_cli.files.tables import Verbatim
from mao_cli.files.writing import open_destination

DEFINITION = mao.Definition({"x": mao.Real(0, 9)}, {"y": "min"})


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "results.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        sheet = Sheet(path, DEFINITION, by_id=False, **options)
        rows = sheet.table.convert(lambda row: (*sheet.results(row), sheet.outputs.read(row)))
        sheet.outputs.warn()
        return rows

    return read


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("3", 3),
        ("3,0", 3.0),
        ("1,234", 1.234),
        ("1.234,5", 1234.5),
        ("-inf", float("-inf")),
        (" False ", False),
        ("yes", "yes"),
        ("007", "007"),
        ("'12", "12"),
        ("'tis", "'tis"),
        ("'=1+1", "=1+1"),
        ("12e999", "12e999"),
        ("9" * 19, "9" * 19),
        ("25 %", "25 %"),
        ("#DIV/0!", "#DIV/0!"),
        ("NA", None),
        ("nan", None),
    ],
)
def test_a_cell_is_a_number_a_boolean_or_a_text(read, cell, value):
    [(_, outputs)] = read(f"x;y;out\n1;0,5;{cell}\n")
    assert repr(outputs.get("out")) == repr(value)


def test_an_output_has_no_say_in_how_results_are_read(read):
    with pytest.warns(mao.MaoWarning, match="row 3, column 'version': '1.234' is kept as text"):
        rows = read("x;y;version\n1;0,5;1.2\n1;1,234;1.234\n")
    assert rows == [(0.5, {"version": 1.2}), (1.234, {"version": "1.234"})]
    assert read("x;y;mass\n1;2;1.234\n", decimal=",") == [(2, {"mass": 1234})]


def test_columns_of_one_name_are_not_kept(read):
    with pytest.warns(mao.MaoWarning, match="several columns have that name: t"):
        assert read("x,y,t,t,u\n1,2,3,4,5\n") == [(2, {"u": 5})]


def test_an_output_cannot_replace_a_result(read):
    assert read("x,y,outputs.y\n1,2,3\n") == [(2, {"outputs.y": 3})]


def test_text_in_an_unknown_code_page_is_kept_with_a_warning(read):
    with pytest.warns(mao.MaoWarning, match="note was read as cp1252"):
        assert read("x,y,note\n1,2,Düse\n".encode("cp1252")) == [(2, {"note": "Düse"})]


TEXTS = st.text("=+-@'\";,.#\t\n e01é", max_size=6) | st.sampled_from(["TRUE", "NA", "inf"])
NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(1 - 2**63, 2**63 - 1)
OUTPUTS = TEXTS.map(Verbatim) | NUMBERS | st.sampled_from([True, False, None, 1.234])


@pytest.mark.parametrize(
    ("file", "decimal"), [("a.csv", "."), ("a.csv", ","), ("a.tsv", "."), ("a.json", ".")]
)
@given(values=st.lists(OUTPUTS, min_size=1, max_size=5))
def test_outputs_read_back_with_their_types(tmp_path, file, decimal, values):
    with open_destination(tmp_path / file, False, True, decimal) as destination:
        destination.write({"x": [0.5] * len(values), "y": [1.0] * len(values), "out": values})
    sheet = Sheet(tmp_path / file, DEFINITION, by_id=False)
    found = sheet.table.convert(lambda row: sheet.outputs.read(row).get("out"))
    assert repr(found) == repr(values)
