import json
import math

import pytest
from matplotlib.figure import Figure

import netspread as ns

PAIR = ("complete(2)", "--initial", "I=[0]")


@pytest.fixture
def model_file(tmp_path):
    path = tmp_path / "lockdown.txt"
    path.write_text("S + I -> I + I : beta\nbeta = 2  # until the lockdown\nat 0.5: beta = 0\n")
    return path


@pytest.mark.parametrize(
    ("more", "escapes"),
    [
        ((), math.exp(-1)),
        (("--set", "beta=4"), math.exp(-2)),
        (("--schedule", "at 1: S -> I = 25%"), 0.75 * math.exp(-1)),
    ],
)
def test_a_model_file_gives_values_and_a_schedule(run, model_file, more, escapes):
    printed = run("solve", *PAIR, "--model", model_file, "--method", "exact", "--json", *more)
    assert json.loads(printed.out)["fraction"]["S"][-1] == pytest.approx(escapes / 2)


def test_simulate_reads_a_schedule_from_a_file(run, model_file, tmp_path):
    (path := tmp_path / "plan.txt").write_text("when I > 0: I -> S = 100%")
    printed = run("simulate", *PAIR, "--model", model_file, "--schedule", path, "--json")
    assert set(json.loads(printed.out)["fraction"]["I"]) == {0}


def test_compare_says_why_a_theory_is_left_out(run, model_file):
    printed = run("compare", *PAIR, "--model", model_file, "--schedule", "at 1: S -> I = [1]")
    assert "Left out hmf: it cannot move nodes that are named by label." in printed.err
    assert "exact" in printed.out


def test_a_bad_schedule_is_one_plain_message(run, model_file):
    printed = run("solve", *PAIR, "--model", model_file, "--schedule", "at 1: bta = 0", status=2)
    assert "Unknown parameter 'bta'" in printed.err


def test_plots_mark_the_switches_that_happened():
    schedule = "at 1: beta = 0.5; at 2: S -> I = 5; at 99: mu = 2; when I > 2: S -> R = 30%"
    model, net = ns.models.sir(0, 1e-9), ns.Network.from_edges([(0, 1)], n_nodes=20)
    axes = Figure().subplots()
    ns.simulate(model, net, initial={"S": 1.0}, t_max=3, schedule=schedule).plot(ax=axes)
    marks = [(text.xy[0], text.get_text()) for text in axes.texts]
    assert marks == [(1, "beta = 0.5"), (2, "S → I 5"), (2, "when I > 2: S → R 30%")]


def test_json_has_the_firing_times(run, model_file):
    schedule = "when I > 0: beta = 0; when I > 1: beta = 1"
    printed = run("simulate", *PAIR, "--model", model_file, "--schedule", schedule, "--json")
    assert json.loads(printed.out)["trigger_times"] == {"I > 0": [0], "I > 1": [None]}
