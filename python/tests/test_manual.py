"""The notebook and the guide print what they say that they print."""

import ast
import doctest
import json

import matplotlib.pyplot
import pytest

pytestmark = pytest.mark.filterwarnings("ignore:.*non-interactive")


def run_cell(source, names):
    """Gives the value of its last line, if that is an expression."""
    statements = ast.parse(source).body
    last = statements.pop().value if isinstance(statements[-1], ast.Expr) else ast.parse("None", mode="eval").body
    exec(compile(ast.Module(statements, []), "cell", "exec"), names)  # noqa: S102
    return eval(compile(ast.Expression(last), "cell", "eval"), names)


def test_the_notebook(repository, capsys):
    matplotlib.use("agg")
    notebook = json.loads((repository / "docs/guide/tutorial.ipynb").read_text(encoding="utf-8"))
    cells, names = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"], {}
    assert cells
    for cell in cells:
        value = run_cell("".join(cell["source"]), names)
        shown = capsys.readouterr().out + ("" if value is None else repr(value))
        pictures = [output for output in cell["outputs"] if output["output_type"] == "display_data"]
        texts = [
            output.get("text") or output["data"]["text/plain"] for output in cell["outputs"] if output not in pictures
        ]
        # A notebook breaks a long list into lines.
        assert shown.split() == "".join(map("".join, texts)).split()
        assert len(matplotlib.pyplot.get_fignums()) == len(pictures)
        matplotlib.pyplot.close("all")


def test_the_guide(repository):
    text = (repository / "docs/guide/python.md").read_text(encoding="utf-8").replace("\n```", "\n\n```")
    failed, attempted = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0))
    assert failed == 0 < attempted


def test_the_guide_to_own_models(repository):
    text = (repository / "docs/guide/own-models.md").read_text(encoding="utf-8")
    source = text.split("```python\n")[1].split("```")[0]
    assert "assert " in source and len(source.splitlines()) < 40
    exec(source, {})  # noqa: S102
