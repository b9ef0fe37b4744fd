import json

import pandas as pd
import pytest

import netspread as ns

SIS = ["complete(5)", "--model", "sis", "--set", "mu=1"]


def test_a_sweep_prints_and_writes_its_table(run, tmp_path):
    words = ["sweep", *SIS, "--vary", "beta=0.5:2:3:log", "--method", "qmf"]
    printed = run(*words, "--out", tmp_path / "a.csv", "--save", tmp_path / "a.nc").out
    expected = pytest.approx([0.5, 0.75, 0.875])
    assert printed.splitlines()[2].split() == ["1", "0.75"] and "endemic prevalence" in printed
    assert pd.read_csv(tmp_path / "a.csv")["value"].tolist() == expected
    assert ns.load(tmp_path / "a.nc")["qmf"] == expected
    assert json.loads(run(*words, "--json").out)["values"]["qmf"] == expected


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ("beta", "NAME=VALUE"),
        ("beta=0:1", "FIRST:LAST:COUNT"),
        ("beta=0:1:0.1", "whole number"),
        ("beta=0:1:1e12", "at most"),
        ("beta=0:1:5:log", "above 0"),
        ("beta=1,x", "needs a number"),
    ],
)
def test_bad_values_are_named(run, values, words):
    assert words in run("sweep", *SIS, "--vary", values, status=2).err


@pytest.mark.parametrize("command", ["simulate", "solve", "compare"])
def test_time_courses_can_be_saved(run, tmp_path, command):
    words = [command, *SIS, "--set", "beta=1", "--initial", "I=1", "--t-max", 1]
    words += ["--method", "hmf"] * (command != "simulate")
    printed = run(*words, "--save", tmp_path / "a.nc").out
    assert ns.load(tmp_path / "a.nc").summary() in printed
    assert "does not exist" in run(*words, "--save", tmp_path / "no" / "a.nc", status=2).err
