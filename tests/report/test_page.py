"""The report, as a real browser shows and prints it."""

import base64
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from support import networks
from support.names import NAMES

import exoopt
from exoopt.cli import run
from exoopt.report import page as pages

PRINTED_WIDTH = 688
"""Of A4 within the margins, in pixels."""


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium).new_context(offline=True)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report, which must fetch nothing, run no script but its own and draw every picture."""

    def open_report(result):
        exoopt.save_report(result, path := tmp_path / "report.html")
        page, events = browser.new_page(), []
        page.on("request", lambda request: events.append(request.url))
        for event in ("dialog", "pageerror", "console"):
            page.on(event, lambda what: events.append(what))
        page.goto(path.as_uri())
        assert events == [path.as_uri()]
        assert page.locator("b, link, iframe, [onerror]").count() == 0 and page.locator("script").count() == 1
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert "could not be drawn" not in page.inner_text("body")
        return page

    return open_report


def fits_on_paper(page):
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PRINTED_WIDTH, "height": 1000})
    return page.evaluate("document.documentElement.scrollWidth") <= PRINTED_WIDTH


def sheets(page):
    return page.pdf(format="A4").count(b"/Type /Page\n")


def test_the_answer_comes_first_and_the_page_prints(opened, ring):
    page = opened(ring)
    order = [
        "The answer",
        "Map",
        "Why is my bill what it is?",
        "Pictures",
        "Tables",
        "Inputs",
        "Balance checks",
        "Warnings",
    ]
    assert page.locator("h2").all_inner_texts() == order
    assert page.inner_text(".cards div").split() == f"Cost of heat {ring.summary['heat_cost']:.1f} EUR/MWh".split()
    assert "65 °C" in page.inner_text("#inputs") and "375 m" in page.inner_text("#inputs")
    assert page.locator("#balances tbody td:last-child").all_inner_texts() == ["yes"] * len(ring.balances)
    assert exoopt.__version__ in page.inner_text("footer")
    assert page.locator("figure").count() >= 8
    assert fits_on_paper(page)
    assert 5 <= sheets(page) <= 12


def test_names_stay_text(opened, awkward):
    page = opened(awkward)
    assert sorted(page.locator("#answer tbody th").all_inner_texts()) == sorted(NAMES)
    assert page.inner_text(".subtitle") == awkward.inputs["title"]
    assert page.title() == f"{awkward.name}: solved"
    drawing = base64.b64decode(page.get_attribute("img[alt^='Heat cost by building']", "src").split(",")[1]).decode()
    assert ">$x_1$<" in drawing and "&lt;b&gt;" in drawing and "<script" not in drawing
    assert fits_on_paper(page)


def test_500_pipes_are_all_on_the_screen_and_cut_short_on_paper(opened):
    case = networks.grid([((end - 1) // 2, end, 40) for end in range(1, 501)], dict.fromkeys(range(251, 501, 10), 100))
    page = opened(networks.solve(case))
    pipes = "[...document.querySelectorAll('h3')].find(h => h.innerText == 'Pipes').parentNode.querySelector('tbody')"
    visible_rows = f"[...{pipes}.rows].filter(row => row.offsetHeight).length"
    assert page.evaluate(visible_rows) == 500
    assert fits_on_paper(page)
    assert page.evaluate(visible_rows) == 40
    assert "The first 40 of 500 rows" in page.inner_text("#tables")
    assert sheets(page) <= 30


def test_plants_and_tables_have_their_own_pictures_and_inputs(opened, heat_pump):
    for result, picture, given in [
        (heat_pump, "log p-h diagram of R717", "1000 kW"),
        (exoopt.cost("cgam_table", method="all"), "The costing methods side by side", "27538 kW"),
    ]:
        page = opened(result)
        assert page.get_by_alt_text(picture).count() == 1
        assert given in page.inner_text("#inputs")
        assert fits_on_paper(page)


def test_an_impossible_state_is_not_passed_off_as_solved(tmp_path):
    path = tmp_path / "new" / "ring.html"
    assert run(["solve", "ring_base", "--set", "defaults.pipe.diameter=100 mm", "--report", str(path)]) == 1
    top = path.read_text("utf-8").partition("</header>")[0]
    assert "NOT SOLVED (infeasible)" in top and "water boils" in top


@pytest.mark.parametrize(
    "command",
    [
        ["cost", "mopsa_otec"],
        ["diagnose", "tgas", "--set", "flows.E5=37 MW"],
        ["sweep", "ring_base", "finance.years=20,30", "--workers", "1"],
    ],
)
def test_each_command_writes_one(command, tmp_path):
    assert run([*command, "--report", str(tmp_path / "r.html")]) == 0
    text = (tmp_path / "r.html").read_text("utf-8")
    assert "The answer" in text and "could not be drawn" not in text
    assert [path.name for path in tmp_path.iterdir()] == ["r.html"]


@pytest.mark.parametrize(
    ("path", "message"),
    [("case.toml", "End its name with .html"), ("case.toml/r.html", "is a file"), ("folder.html", "a folder")],
)
def test_a_bad_path_is_refused_before_the_solve(path, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text("mine")
    Path("folder.html").mkdir()
    assert run(["solve", "no_such_case", "--report", path]) == 2
    assert message in capsys.readouterr().err
    assert Path("case.toml").read_text() == "mine"


def test_a_write_that_fails_keeps_the_earlier_report(tmp_path, monkeypatch):
    (path := tmp_path / "r.html").write_text("earlier")

    def half(self, text, encoding):
        self.write_bytes(text[:100].encode(encoding))
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", half)
    with pytest.raises(exoopt.InputError, match="No space left"):
        exoopt.save_report(exoopt.Result("empty"), path, force=True)
    assert [own.read_text() for own in tmp_path.iterdir()] == ["earlier"]


def test_a_picture_that_fails_is_named_and_costs_no_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "_address", lambda _: 1 / 0)
    exoopt.save_report(exoopt.cost("cgam_table", method="all"), tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text("utf-8")
    assert "The picture methods could not be drawn" in text and "E12" in text


def test_results_and_plants_show_in_a_notebook(browser, awkward):
    page = browser.new_page()
    page.set_content(awkward._repr_html_() + exoopt.load("ring_prosumers")._repr_html_())
    assert sorted(page.locator("table").first.locator("tbody th").all_inner_texts()) == sorted(NAMES)
    assert page.locator("tr:has-text('Pipe')").first.locator("td").all_inner_texts()[0] == "6"
    assert page.locator("script, b, img").count() == 0


def test_the_map_moves_and_leads_to_a_statement_that_prints_alone(opened, ring):
    page = opened(ring)
    drawing, building = page.locator("#map svg"), page.locator("#map .buildings").first
    page.select_option("#map select", "Heat cost")
    assert "sx" in page.locator("#map .pipes").first.get_attribute("class")
    whole = drawing.get_attribute("viewBox")
    drawing.dispatch_event("wheel", {"deltaY": -300})
    assert drawing.get_attribute("viewBox") != whole
    building.dispatch_event("click")
    page.click(".picked a")
    assert "5 K less" in page.inner_text("#statement-0")
    assert "Heat losses" in page.inner_text("#statement-0") and sheets(page) == 1


def test_tables_sort_and_filter(opened, ring):
    page = opened(ring)
    table = page.locator("#answer .table").first
    table.locator("thead th").first.dblclick()
    assert table.locator("tbody th").all_inner_texts() == ring.buildings.heat.sort_values().index.tolist()
    flows = page.locator("#tables .table:has(h3:text-is('Flows'))")
    flows.locator("input").fill("b1.")
    assert set(flows.locator("tbody th:visible").all_inner_texts()) == {"b1.heat", "b1.intake"}


def test_a_town_of_ten_thousand_trenches(opened, monkeypatch):
    """The ring's figures, again and again on a square of streets."""
    ring, town = networks.solve(networks.ring()), exoopt.Result("town")
    node, pipe, building, parts = (
        next(iter(ring.tables[x].values())) for x in ("nodes", "pipes", "buildings", "bill_parts")
    )
    town.summary, town.units = ring.summary, ring.units
    town.tables = {
        "producers": ring.tables["producers"],
        "nodes": {f"n{n}": node | {"x": 30.0 * (n % 100), "y": 30.0 * (n // 100)} for n in range(10_001)},
        "pipes": {f"p{n}": pipe | {"from": f"n{n - (1 if n % 100 else 100)}", "to": f"n{n}"} for n in range(1, 10_001)},
        "buildings": {f"b{n}": building | {"node": f"n{2 * n}", "heat_cost": 40 + n / 100} for n in range(5000)},
        "bill_parts": {f"b{n}": parts for n in range(5000)},
    }
    monkeypatch.setattr(pages, "_images", lambda _: ())
    page = opened(town)
    page.select_option("#map select", "Heat cost")
    assert page.locator("#map .pipes").count() == 10_000
    last = page.locator("#map .buildings").last
    assert "s6" in last.get_attribute("class")
    last.dispatch_event("click")
    page.click(".picked a")
    assert "b4999" in page.inner_text("#statement-4999") and sheets(page) == 1
