import ast
import inspect
import json
import math
from pathlib import Path

import pytest

import netspread as ns
from netspread.experiments.catalogue import experiments
from netspread.experiments.gallery import gallery
from netspread.experiments.verdicts import Finding, overall

DOCS = Path(__file__).parents[2] / "docs"
each_experiment = pytest.mark.parametrize("experiment", experiments(), ids=lambda each: each.stem)


def test_there_are_22_in_order():
    assert [each.number for each in experiments()] == list(range(1, 23))


@each_experiment
def test_a_script_uses_the_public_interface_alone(experiment):
    libraries = {"collections", "numpy", "scipy", "matplotlib"}
    for node in ast.walk(ast.parse(experiment.source())):
        if isinstance(node, ast.Import):
            for name in node.names:
                assert (name.name, name.asname) in {("netspread", "ns"), ("numpy", "np")}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level and node.module.split(".")[0] in libraries
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            if ast.unparse(node.value) == "ns":
                assert node.attr in ns.__all__


@each_experiment
def test_both_sizes_fit_the_script(experiment):
    for sizes in (experiment.script.QUICK, experiment.script.FULL):
        inspect.signature(experiment.script.run).bind(None, None, **sizes)


@pytest.mark.parametrize(
    ("value", "stderr", "relation", "reported", "verdict"),
    [
        (1.029, 0.01, "=", 1, "agrees"),
        (1.031, 0.01, "=", 1, "disagrees"),
        (-1.129, 0.01, "≈", -1, "agrees"),
        (-0.869, 0.01, "≈", -1, "disagrees"),
        (1, 0.2, "≈", 1, "unresolved"),
        (2, 0.2, "≈", 1, "disagrees"),
        (-0.4, 0.1, "<", 0, "agrees"),
        (-0.4, 0.1, ">", 0, "disagrees"),
        (-0.2, 0.1, "<", 0, "unresolved"),
        (0, 0, ">", 0, "disagrees"),
        (math.nan, 0, "≈", 1, "unresolved"),
        (5, math.nan, ">", 0, "unresolved"),
        (5, 1, "", None, ""),
    ],
)
def test_the_rule(value, stderr, relation, reported, verdict):
    assert Finding("x", value, stderr, relation, reported).verdict == verdict


def test_the_worst_finding_decides():
    good, vague, bad = (Finding("x", value, 1, ">", 0) for value in (9, 0, -9))
    assert overall([good, Finding("x", 1, 0)]) == "agrees"
    assert overall([good, vague]) == "unresolved"
    assert overall([vague, bad, good]) == "disagrees"


def test_the_gallery_is_that_of_its_results():
    page = DOCS / "gallery.md"
    assert page.read_text(encoding="utf-8") == gallery(DOCS / "gallery", page)
    for each in experiments():
        outcome = each.saved(DOCS / "gallery")
        assert outcome.sizes == getattr(each.script, outcome.size.upper())
        assert (DOCS / "gallery" / f"{each.stem}.png").stat().st_size < 62_000


@pytest.mark.validation
@each_experiment
def test_the_quick_size(experiment, tmp_path):
    """A disagreement is a result, but a verdict that changes needs a look."""
    outcome = experiment.run(folder=tmp_path)
    assert all(math.isfinite(each.value + each.stderr) for each in outcome.findings)
    assert (tmp_path / f"{experiment.stem}.png").stat().st_size > 5000
    known = json.loads(Path(__file__).with_name("quick_disagreements.json").read_text("utf-8"))
    disagreeing = {each.what for each in outcome.findings if each.verdict == "disagrees"}
    assert disagreeing <= set(known.get(str(experiment.number), []))
