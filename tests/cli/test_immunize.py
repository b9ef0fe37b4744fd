import csv
import json

import pytest

import netspread as ns
from netspread.cli.node_lists import label_in, write_labels

SIR = ["--model", "sir", "--set", "beta=4", "--set", "mu=1"]
AWKWARD = ["=1+1", "-x", "@a", "'=b", "'c", "a,=2", "a;=2", '"q"', " pad ", "01000", "Zoë", "\t=1"]


def test_the_list_that_it_writes_stops_the_infection(run, tmp_path):
    edges, whom, table = (tmp_path / name for name in ("edges.txt", "whom.txt", "table.csv"))
    edges.write_text("".join(f"{hub} n{i}\n" for hub in ("007", "b", "c") for i in range(12)))
    outputs = ["--whom", whom, "--out", table, "--plot", tmp_path / "figure.svg"]
    chosen = ["--strategy", "random", "--strategy", "degree", "--fractions", "0,20%", "--seed", 1]
    printed = run("immunize", edges, *SIR, *chosen, "--runs", 0, *outputs)
    # Two hubs left still make cycles, and one does not.
    assert "Immunize 2 of 15 nodes, by degree" in printed.out
    assert set(whom.read_text().split()) < {"007", "b", "c"}
    assert len(table.read_text().splitlines()) == 5
    asked = ["--method", "message_passing", "--json", "--immune", whom]
    after = json.loads(run("threshold", edges, *SIR, *asked).out)
    assert after["thresholds"]["message_passing"]["R0"] == 0


def test_json_with_a_fraction_to_list(run):
    asked = ["--strategy", "degree", "--fractions", "0,1", "--fraction", "10%", "--json"]
    found = json.loads(run("immunize", "star(9)", *SIR, *asked, "--initial", "I=[0]").out)
    assert found["whom"] == [0]
    assert found["theory"]["degree"] == pytest.approx([0.1 + 0.9 * 0.8, 0])


def test_a_bad_fraction_is_refused(run):
    assert "at most 1" in run("immunize", "star(9)", *SIR, "--fraction", "5", status=2).err


def test_labels_stay_single_text_cells_and_read_back(tmp_path):
    path = tmp_path / "whom.csv"
    write_labels(AWKWARD, path)
    lines = path.read_text(encoding="utf-8").splitlines()
    assert list(map(label_in, lines)) == AWKWARD
    for separator in ",;\t":
        for (cell,) in csv.reader(lines, delimiter=separator):
            assert not cell.startswith(("=", "+", "-", "@", "\t"))
    with pytest.raises(ns.NetspreadError, match="one line"):
        write_labels(["a\n=1"], path)
