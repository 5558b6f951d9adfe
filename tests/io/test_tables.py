import pandas as pd
import pytest
from support.files import saved, workbook

from exoopt.core.errors import InputError
from exoopt.io.tabular.tables import read_records, read_sheets
from exoopt.io.tabular.workbooks import sheet_cells

KEYS = ["name", "from", "to", "length", "heat_loss", "size", "demand.file", "demand.column", "heat_pump.cop"]
PLAIN = "name,from,to,length [m]\n007,1,Süd,1200.5\nNA,1.0,2,30\n"
PIPES = [
    {"name": "007", "from": "1", "to": "Süd", "length": "1200.5 m"},
    {"name": "NA", "from": "1.0", "to": "2", "length": "30 m"},
]


def values(source, **options):
    return [record.values for record in read_records(source, expected=KEYS, **options)]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace("1200.5", "1.200,5"),
        PLAIN.replace(",", "\t").replace("1200.5", "1 200,5"),
        PLAIN.replace(",", " | "),
        PLAIN.replace(",", ", ").replace("1200.5", '"1,200.5"'),
        PLAIN.replace("\n", ",,\n") + ",,,,\n",
        PLAIN.replace("\n", "\n\n"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Pipes, as built\n\n# Exported: 2025-01-01\n" + PLAIN + "\nSource: the utility, 2025\n",
        PLAIN + "Total,,,1230.5\n",
        PLAIN + "End of report\n",
        PLAIN.replace("name,from,to,length [m]", " NAME ,From,TO,Length (m)"),
        PLAIN.replace("length [m]", "length_m"),
        PLAIN.replace("length [m]", "Length in m"),
        PLAIN.replace("length [m]", "length / m"),
        PLAIN.replace("length [m]", "length\n,,,m"),
        PLAIN.replace("length [m]", '"length\n[m]"'),
        PLAIN.replace(" [m]", "").replace(".5\n", ".5 m\n").replace("30", "30 m"),
        PLAIN.replace(".5\n", ".5 m\n"),
        ",name,from,to,length [m],Remarks,# owner\n0,007,1,Süd,1200.5,old,us\n1,NA,1.0,2,30,,\n",
    ],
)
def test_the_same_table_however_it_is_saved(tmp_path, text):
    assert values(saved(tmp_path, text)) == PIPES


def test_a_workbook_with_other_sheets(tmp_path):
    rows = [
        [],
        [None, "name", "from", "to", "length [m]"],
        [None, "007", 1, "Süd", 1200.5],
        [None, "NA", "1.0", 2, "30"],
    ]
    path = workbook(tmp_path, notes=[["Read me"]], pipes=[*rows, [None, "Total", None, None, "=SUM(E3:E4)"]])
    assert values(path) == values(path, sheet="PIPES") == PIPES
    assert read_records(path, expected=KEYS)[0].where == "data.xlsx, sheet pipes, row 3"
    with pytest.raises(InputError, match="Did you mean pipes"):
        values(path, sheet="pipe")
    with pytest.raises(InputError, match="both fit"):
        values(workbook(tmp_path, old=rows, new=rows))


def test_a_percentage_in_a_workbook_is_what_the_cell_shows(tmp_path):
    path = workbook(tmp_path, [("B2", "0%")], pipes=[["name", "heat_loss [%]"], ["a", 0.07], ["b", 7]])
    assert [row["heat_loss"] for row in values(path)] == ["7 %", "7 %"]


def test_a_formula_without_a_result_is_not_an_empty_cell(tmp_path):
    with pytest.raises(InputError, match=r"row 2, column length: the formula .* has no stored result"):
        values(workbook(tmp_path, pipes=[["name", "length [m]"], ["a", "=2*150"]]))


def test_a_dataframe():
    frame = pd.DataFrame({"name": ["007", "NA"], "from": [1, "1.0"], "to": ["Süd", 2], "length [m]": [1200.5, 30]})
    frame["size"] = float("nan")
    assert (
        values(frame) == values(frame.set_index("name")) == values(frame.set_index("name").rename_axis(None)) == PIPES
    )


def test_dotted_keys_text_and_empty_cells(tmp_path):
    text = "name;Demand File;demand.column;Heat Pump.COP;size;heat loss [W/(m K)]\n"
    text += "a;1,5.csv;01;3,5;DN 80;\nb;;;;80_GGG;0,3"
    assert values(saved(tmp_path, text)) == [
        {"name": "a", "demand.file": "1,5.csv", "demand.column": "01", "heat_pump.cop": "3.5", "size": "DN 80"},
        {"name": "b", "size": "80_GGG", "heat_loss": "0.3 W/(m K)"},
    ]


@pytest.mark.parametrize("row", ["Town hall,,,", "\nTown hall,1,,", "End of the line,1,,", "Total,n1,,5"])
def test_a_last_row_that_may_be_a_record_is_kept(tmp_path, row):
    assert values(saved(tmp_path, PLAIN + row))[2]["name"] == row.strip().split(",")[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            PLAIN.replace("length", "lenght"),
            r'data.csv, row 1: the heading "lenght \[m\]" is unknown. Did you mean length',
        ),
        (PLAIN.replace("to,", "Length [km],"), "both give length"),
        (PLAIN.replace("1200.5", "1200,5"), "row 2: the row has more cells"),
        (PLAIN.replace("007", '"007'), "row 2: a quotation mark is never closed"),
        (PLAIN.replace("from", ""), "column 2 has values but no heading"),
        ("name;length [m]\na;1.200\nb;30\n", 'row 2, column length: "1.200" may mean 1.2 or 1200. Add decimal'),
        ("name,length [m]\n", "no rows"),
        ("a,1,2,30\n", "no row of headings"),
        ("\n", "is empty"),
    ],
)
def test_faults_name_their_place(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        values(saved(tmp_path, text))


def test_a_code_page_can_be_named(tmp_path):
    path = saved(tmp_path, "name,from\n" + "Школа,1\n", encoding="cp1251")
    assert values(path, encoding="cp1251") == [{"name": "Школа", "from": "1"}]
    with pytest.raises(InputError, match=r"row 2, column name: .* unknown code page"):
        values(path)


def test_raw_sheets(tmp_path):
    path = workbook(tmp_path, one=[["a", 1, 2.5], [], [True]], empty=[])
    assert read_sheets(path) == {"one": [["a", 1, 2.5], [None] * 3, [True, None, None]], "empty": []}
    with pytest.raises(InputError, match="damaged"):
        read_sheets(saved(tmp_path, path.read_bytes()[:900], "cut.xlsx"))
    with pytest.raises(InputError, match="damaged, or has a password"):
        values(saved(tmp_path, b"\xd0\xcf\x11\xe0" + bytes(99), "old.xls"))


def test_formulas_give_their_stored_results(shared):
    path = shared / "data/taeslab/models/cogen_model.xlsx"
    cells = sheet_cells(path.read_bytes(), path.name, "Exergy")["Exergy"]
    stored = read_sheets(path)["Exergy"]
    assert [row[1] for row in cells[1:5]] == [row[1] for row in stored[1:5]]
