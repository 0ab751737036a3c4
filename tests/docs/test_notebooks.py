"""The notebooks run, and what is stored of them, there and in the docs, is what the model gives today."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor

import nbformat
import pytest
from pytest import approx

import validation
from refresh import NOTEBOOKS, execute, outputs, read, score

STALE = "run `make validation`"
LARGEST = 500_000
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def notebook_runs(request):
    """The selected notebooks run side by side, since most of their time goes to drawing on one core."""
    selected = [item for item in request.session.items if "notebook_runs" in getattr(item, "fixturenames", ())]
    paths = [item.callspec.params["path"] for item in selected]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield {path: pool.submit(execute, path) for path in paths}
        pool.shutdown(cancel_futures=True)


@each_notebook
def test_it_runs_and_its_stored_errors_are_current(path, notebook_runs):
    """A notebook's own comparisons and assertions raise here."""
    fresh, stored = notebook_runs[path].result(), read(path)
    assert [output.output_type for output in outputs(fresh)] == [output.output_type for output in outputs(stored)], (
        STALE
    )
    if now := score(fresh):
        assert now.figures == score(stored).figures, STALE
        for row, kept in zip(now.comparisons, score(stored).comparisons, strict=True):
            assert (row.what, row.basis, row.miss) == (kept.what, kept.basis, approx(kept.miss, abs=0.005)), STALE


@each_notebook
def test_it_is_stored_with_its_figures_and_is_small(path):
    stored = read(path)
    assert all(cell.execution_count for cell in stored.cells if cell.cell_type == "code"), STALE
    assert any("image/png" in output.get("data", {}) for output in outputs(stored))
    assert path.stat().st_size < LARGEST


@each_notebook
def test_its_outputs_name_no_path_or_address(path):
    texts = [output.get("text") or output.data.get("text/plain", "") for output in outputs(read(path))]
    assert re.findall(r"(?<![\w.)])/\w+/\S+| at 0x\w+", "\n".join(texts)) == []


def test_a_plot_shows_once_however_the_cell_ends(tmp_path):
    run = "import chargebench as cb; result = cb.BQ24050(r_iset=1e3).simulate(5, 3.6, duration=1)\n"
    endings = ["result.plot()", "figure = result.plot()", "result.plot();", "figure"]
    cells = [nbformat.v4.new_code_cell(run + ending) for ending in endings]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "plots.ipynb")
    for cell in execute(tmp_path / "plots.ipynb").cells:
        assert ["image/png" in output.data for output in cell.outputs] == [True], cell.source


def test_the_docs_show_the_stored_comparisons():
    scores, table = validation.scores(), (validation.DOCS / "validation.md").read_text(encoding="utf-8")
    assert set(scores) == {page.stem for page in validation.DOCS.glob("bq*.md")}
    for name, sheet in scores.items():
        assert "\n".join(validation.chip_rows(name, sheet)) in table, STALE
        assert validation.count(name, sheet) in (validation.DOCS / f"{name}.md").read_text(encoding="utf-8"), STALE


def test_the_validation_page_opens_with_its_summary():
    summary = validation.summary(validation.scores())
    page = (validation.DOCS / "validation.md").read_text(encoding="utf-8")
    assert summary in page.partition("\n## ")[0], STALE


def test_the_docs_show_the_measured_cells():
    assert "\n".join(validation.cell_rows()) in (validation.DOCS / "validation.md").read_text(encoding="utf-8"), STALE


@pytest.mark.parametrize("name", ["solar_winter", "indoor_harvester"])
def test_a_sizing_notebook_is_short_and_has_no_plotting_code(name):
    (path,) = (path for path in NOTEBOOKS if path.stem == name)
    code = "\n".join(cell.source for cell in read(path).cells if cell.cell_type == "code")
    assert len([line for line in code.splitlines() if line.strip()]) <= 25
    assert ".size(" in code
    assert "matplotlib" not in code


def test_fifteen_lines_lead_from_a_bench_log_to_the_resistor_that_it_was_simulated_with():
    (notebook,) = (read(path) for path in NOTEBOOKS if path.stem == "bench_log")
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert len([line for line in code.splitlines() if line.strip()]) <= 15
    assert "The likeliest cause is device.r_iset = 3.7" in outputs(notebook)[-1].data["text/plain"]


def test_filling_an_empty_place_keeps_the_text_up_to_the_next(tmp_path):
    page, place = tmp_path / "page.md", "<!-- make validation -->\n{}<!-- end -->\n"
    page.write_text(place.format("") + "Prose.\n" + place.format("old\n"), encoding="utf-8")
    validation._write(page, "one", "two")
    assert page.read_text(encoding="utf-8") == place.format("\none\n\n") + "Prose.\n" + place.format("\ntwo\n\n")
