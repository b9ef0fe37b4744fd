import json

from pytest import approx


def test_the_command(run, tmp_path):
    out, plot = tmp_path / "coverage.csv", tmp_path / "walk.svg"
    printed = run("walk", "star(4)", "--runs", 9, "--seed", 1, "--out", out, "--plot", plot)
    assert "passage hmf" in printed.out and "9 simulated walks" in printed.out
    assert out.read_text().startswith("time,coverage,coverage stderr,coverage hmf")
    assert plot.stat().st_size > 1000

    def answer(*arguments):
        return json.loads(run("walk", "star(4)", *arguments, "--json").out)

    assert answer("--runs", 2)["by_degree"]["passage hmf"] == approx([8, 2])
    passage = answer("--source", 0, "--target", 1, "--t-max", 1)
    assert passage["mean_first_passage"] == approx(7) and passage["probability"] == [0, 0.25]
    assert answer("--stationary", "--temperature", 1)["stationary"][0] == approx(0.8)
    assert answer("--propagator", "--source", "[1,2]", "--t-max", 1)["probabilities"][1][0] == 1
    assert answer("--relaxation", "--hop", 0.5)["relaxation_time"]["exact"] == approx(2)


def test_the_command_on_a_disconnected_file(run, tmp_path):
    (path := tmp_path / "parts.txt").write_text("a b\nb c\nx y\n")
    assert "--largest-component" in run("walk", path, "--stationary", status=2).err
    assert "0.25" in run("walk", path, "--stationary", "--largest-component").out
    assert "infinite" in run("walk", path, "--source", "a", "--target", "x").out
    assert "Choose one" in run("walk", path, "--stationary", "--relaxation", status=2).err
