from pathlib import Path

import nbclient
import nbformat

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_tour_runs_and_is_typeset():
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", 4)
    nbclient.execute(notebook, cwd=EXAMPLES)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert {output.output_type for output in outputs} == {"execute_result"}
    shown = [(kind, text) for output in outputs for kind, text in output.data.items()]
    sheets = [text for kind, text in shown if kind == "text/markdown"]
    assert len(sheets) == 3 and all(r"\lambda_{" in text for text in sheets)
    (report,) = (text for kind, text in shown if kind == "text/html")
    assert "<math" in report and "lacks a factor 2" in report
