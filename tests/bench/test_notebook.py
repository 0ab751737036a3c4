"""The notebook is short, and its diagnosis is the change that its log was simulated with."""

from refresh import FOLDER, outputs, read


def test_fifteen_lines_lead_from_a_csv_file_to_the_resistor():
    notebook = read(FOLDER / "bench_log.ipynb")
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert len([line for line in code.splitlines() if line.strip()]) <= 15
    assert "The likeliest cause is device.r_iset = 3.7" in outputs(notebook)[-1].data["text/plain"]
