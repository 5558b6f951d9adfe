import subprocess
import sys

import pytest
from support.files import saved

from exoopt.core.errors import InputError
from exoopt.io.tabular.tables import read_text
from exoopt.io.tabular.text import MAX_BYTES

TEXT = 'title = "Größe, 85 °C, 35 €"\nx = 1\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    assert read_text(saved(tmp_path, TEXT.replace("\n", line_end), encoding=encoding)) == TEXT


def test_a_file_edited_in_two_encodings(tmp_path):
    assert read_text(saved(tmp_path, "Süd ".encode() + "Café".encode("cp1252"))) == "Süd Café"


def test_accents_are_composed(tmp_path):
    assert read_text(saved(tmp_path, "Cafe\N{COMBINING ACUTE ACCENT}")) == "Café"


def test_an_unknown_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_text(saved(tmp_path, "\n# Школа", encoding="cp1251"))


def test_what_is_no_text_file(tmp_path):
    picture = saved(tmp_path, bytes(range(256)) * 4, "demand.csv")
    with pytest.raises(InputError, match="not a text file"):
        read_text(picture)
    with pytest.raises(InputError, match=r"does not exist. Did you mean demand.csv"):
        read_text(picture.with_name("demnad.csv"))
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_a_file_beyond_the_limit(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 250 MB"):
        read_text(path)


def test_reading_text_loads_no_table_library():
    code = "import sys, exoopt.io.tabular.tables; sys.exit(any(name in sys.modules for name in ('pandas', 'openpyxl')))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
