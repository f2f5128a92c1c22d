import re
import runpy

import pytest

from sir_xl import formula
from sir_xl.catalog import functions
from sir_xl.udfs import SIR_FLOWS
from tests.support.reference import named
from tests.support.results import assert_valid
from tests.support.tools import PROJECT

DOCS = PROJECT / "docs"
PAGES = {path: path.read_text("utf-8") for path in [PROJECT / "README.md", *DOCS.glob("*.md")]}


def test_the_function_reference_is_current():
    generated = runpy.run_path(str(DOCS / "make_reference.py"))["reference"]()
    number = r" *(\d+\.\d+(?:e-\d+)?)"  # a fit's sixth digit can vary between computers
    old, new = re.split(number, PAGES[DOCS / "functions.md"]), re.split(number, generated)
    remedy = "run python docs/make_reference.py"
    assert [text.split() for text in old[::2]] == [text.split() for text in new[::2]], remedy
    assert list(map(float, old[1::2])) == pytest.approx(list(map(float, new[1::2])), 1e-4), remedy


def cells_in_the_readme(address):
    """A range of the README's small sheet, as an array constant."""
    rows = re.findall(r"(?m)^\| \*\*\d\*\* \|(.*)", PAGES[PROJECT / "README.md"])[: int(address[3])]
    columns = slice("ABC".index(address[1]), "ABC".index(address[2]) + 1)
    texts = ([f'"{cell.strip(" `")}"' for cell in row.split("|")[columns]] for row in rows)
    return "{" + ";".join(map(",".join, texts)) + "}"


def test_every_formula_in_the_manual_runs():
    found = re.findall(r"(?m)(?:^|[`'])(=SIR\w*\(.*?\))(?:$|[`'])", "\n".join(PAGES.values()))
    assert {example for f in functions().values() for example in f.examples} < set(found)
    for text in found:
        assert_valid(formula.evaluate(re.sub(r"([A-C])1:([A-C])(\d)", cells_in_the_readme, text)))


def test_the_python_example_runs(capsys):
    (code,) = re.findall(r"(?s)```python\n(.*?)```", PAGES[DOCS / "architecture.md"])
    exec(code, {})
    peak_time = named("summary of example 3")["values"]["peak_time"]
    assert float(capsys.readouterr().out.split()[1]) == pytest.approx(peak_time)


def test_the_table_of_presets_has_each_ones_values():
    for preset, _, needs in SIR_FLOWS("all")[1:]:
        (row,) = re.findall(rf"(?m)^\| {preset} \|.*\|(.*)\|$", PAGES[DOCS / "models.md"])
        assert set(re.findall(r"\w+", row)) == set(needs.split(", ")) - {*"SIR", "beta", "gamma"}


def test_every_link_leads_somewhere():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            page = (path.parent / target).resolve() if target else path
            assert page.exists(), (path.name, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", PAGES[page])
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
