import pytest

import exoopt


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ('title\u00a0= "a"', "no-break"),
        ("title = \u201ca\u201d", "curly quotes"),
        ('pipes = "C:\\Users\\pipes.csv"', "forward slashes"),
        ("efficiency = 0,92", "decimal point"),
        ("island = True", "lower case"),
        ('p1 = { from = "a",', "same line"),
        ('model = "again"', "once"),
        ("length = 300 m", "units in quotes"),
    ],
)
def test_a_slip_in_the_syntax_gets_its_own_remedy(tmp_path, line, remedy):
    (case := tmp_path / "slip.toml").write_text(f'model = "thermal_grid"\n{line}\n\n', "utf-8")
    with pytest.raises(exoopt.InputError, match=f"slip.toml.*line 2.*{remedy}") as refusal:
        exoopt.load(case)
    assert line in str(refusal.value)


@pytest.mark.parametrize("levels", [40, 5000])
def test_nesting_has_a_limit(tmp_path, levels):
    (path := tmp_path / "deep.toml").write_text("x = " + "[" * levels + "]" * levels)
    with pytest.raises(exoopt.InputError, match="limit of 30 levels"):
        exoopt.load(path)
