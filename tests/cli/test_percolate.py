import json

import pandas as pd
import pytest

import netspread as ns


def test_a_curve_is_that_of_the_library(run, tmp_path):
    table, figure = tmp_path / "curve.csv", tmp_path / "curve.svg"
    printed = run(
        "percolate", "lattice((9, 9))", "--kind=site", "--seed=3", "--out", table, "--plot", figure
    )
    expected = ns.percolation.curve(ns.networks.lattice((9, 9)), kind="site", seed=3)
    assert printed.out.endswith(expected.summary() + "\n")
    pd.testing.assert_frame_equal(pd.read_csv(table, index_col="p"), expected.to_pandas())
    assert "generating functions" in figure.read_text()


def test_json_and_the_seed_that_repeats_it(run):
    arguments = "percolate", "2+1", "--p=0.25,0.3", "--times=1,5", "--json"
    first = run(*arguments)
    found = json.loads(first.out)
    assert found["dimension"] == 2 and f"--seed {found['seed']}" in first.err
    assert run(*arguments, "--seed", found["seed"]).out == first.out


def test_the_mapping(run):
    model = "--model=sir", "--set=beta=1", "--set=mu=1"
    found = json.loads(run("percolate", "random_regular(20, 4)", *model, "--json").out)
    assert found["final_size"] == pytest.approx(0.854102, abs=1e-6) and not found["exact"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("1+1 --t-max=5", "--p 0.6"),
        ("4+1 --p=0.5 --t-max=5", "at most 3"),
        ("1+1 --measure=critical --p=0.6", "--p does not apply"),
        ("1+1 --p=0.5 --t-max=5 --directed", "do not apply to a lattice"),
        ("star(3) --measure=decay", "Choose from: curve, theory"),
        ("star(3) --kind=contact", "Choose from: bond, site"),
        ("star(3) --set=beta=1", "--model"),
        ("star(3) --model=si --set=beta=1 --kind=site", "--kind does not apply"),
    ],
)
def test_refusals(run, arguments, words):
    assert words in run("percolate", *arguments.split(), status=2).err
