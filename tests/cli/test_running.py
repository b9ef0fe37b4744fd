"""The commands that run a model."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import netspread as ns

SIS = ["--model", "sis", "--set", "beta=0.5", "--set", "mu=1"]
START = ["--initial", "I=1", "--t-max", 2]


def test_help_loads_no_numerical_library():
    program = (
        "import sys\nfrom netspread.cli import main\n"
        "try: main(['--help'])\n"
        "except SystemExit: print('loaded:', *{'numpy', 'scipy', 'numba'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "compare" in printed
    assert printed.splitlines()[-1] == "loaded:"


def test_the_main_job_on_the_internet_map(run, data_file, tmp_path):
    printed = run(
        *("compare", data_file("as20000102.txt"), "--model", "sis", "--set", "beta=0.1"),
        *("--set", "mu=1", "--initial", "I=1%", "--t-max", 20, "--runs", 200, "--seed", 1),
        *("--plot", tmp_path / "out.png", "--out", tmp_path / "out.csv"),
    )
    assert "self-loops" in printed.err
    assert all(name in printed.out for name in ("well_mixed", "hmf", "qmf"))
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    final = pd.read_csv(tmp_path / "out.csv").query("time == 20 and state == 'I'")
    shares = final.set_index("method")["fraction"]
    # The quenched mean field bounds SIS from above, and R0 = 0.39 when well mixed.
    assert shares["qmf"] > shares["simulation"] > 0.05 > 1e-6 > shares["well_mixed"]


def test_simulate_gives_what_the_library_does(run):
    found = json.loads(
        run("simulate", "star(5)", *SIS, *START, "--runs", 9, "--seed", 4, "--json").out
    )
    expected = ns.simulate(
        ns.models.sis(0.5, 1), ns.networks.star(5), initial={"I": 1}, t_max=2, runs=9, seed=4
    )
    assert found["fraction"]["I"] == expected.fraction("I").tolist()


def test_the_seed_in_the_note_repeats_the_network_and_the_runs(run):
    command = ["simulate", "erdos_renyi(200, 5)", *SIS, "--initial", "I=10%", "--t-max", 3]
    first = run(*command)
    assert run(*command, "--seed", first.err.split()[-1].rstrip(".")).out == first.out


def test_a_model_file_labels_and_events(run, tmp_path):
    (tmp_path / "net.txt").write_text("=a b\nb c\nc d\n")
    (tmp_path / "model.txt").write_text("# SI\r\nS + I -> 2I : β\r\n", encoding="utf-16")
    run(
        *("simulate", tmp_path / "net.txt", "--model", tmp_path / "model.txt", "--set", "β=1"),
        *("--initial", "I=[=a]", "--immune", "[d]", "--events", tmp_path / "events.csv"),
    )
    events = pd.read_csv(tmp_path / "events.csv")
    assert events[["node", "cause"]].to_numpy().tolist() == [["b", "'=a"], ["c", "b"]]


def test_solve_prints_a_known_value(run):
    model = ["--model", "S + I -> 2I : 1; I -> S : 1", "--initial", "I=100%", "--times", "0,1"]
    assert "0.58488" in run("solve", "complete(3)", *model, "--method", "exact").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.txt", *SIS, *START], "missing.txt"),
        (["stars(5)", *SIS, *START], "Did you mean 'star'"),
        (["star()", *SIS, *START], "n_leaves"),
        (["star(print(1))", *SIS, *START], "plain numbers"),
        (["star(5)", "--model", "siss", *START], "Unknown model"),
        (["star(5)", "--model", "sis", "--set", "beta=1", *START], "--set mu="),
        (["star(5)", *SIS, "--set", "gamma=1", *START], "gamma"),
        (["star(5)", "--model", "sis", "--set", "beta=0,5", *START], "needs a number"),
        (["star(5)", "--model", "I -> R", *START], "column 7"),
        (["star(5)", *SIS, "--t-max", 1], "--initial"),
        (["star(5)", *SIS, "--initial", "I=[9]", "--t-max", 1], "nearest label is 5"),
        (["star(5)", *SIS, "--initial", "I=1"], "--t-max"),
        (["star(5)", *SIS, *START, "--plot", "figure.xyz"], "image format"),
        (["star(5)", *SIS, *START, "--out", "no/such/folder.csv"], "does not exist"),
    ],
)
def test_bad_input_gets_one_plain_message(run, arguments, message):
    printed = run("simulate", *arguments, status=2)
    assert message in printed.err
    assert not printed.out
