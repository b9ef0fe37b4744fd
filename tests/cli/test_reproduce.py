import json
import runpy

import pytest
from matplotlib import pyplot


def test_it_lists_the_experiments(run):
    assert "Threshold against an exponential cut-off" in run("reproduce").out
    listed = json.loads(run("reproduce", "--json").out)["experiments"]
    assert (len(listed), listed[1]["name"]) == (22, "cutoff")


def test_it_runs_one_and_keeps_the_results(run, tmp_path):
    folder, page = tmp_path / "new results", tmp_path / "page.md"
    printed = run("reproduce", "2", "cutoff", "--out", folder, "--json")
    (record,) = json.loads(printed.out)["experiments"]
    assert [row["value"] for row in record["findings"]] == pytest.approx(
        [-0.75, -0.5, -0.25], abs=0.03
    )
    assert record == json.loads((folder / "e02_cutoff.json").read_text(encoding="utf-8"))
    assert (folder / "e02_cutoff.png").read_bytes().startswith(b"\x89PNG")

    run("reproduce", "--out", folder, "--gallery", page)
    assert "(new%20results/e02_cutoff.png)" in page.read_text(encoding="utf-8")
    (folder / "e02_cutoff.json").write_text("{}")
    assert "again" in run("reproduce", "--out", folder, "--gallery", page, status=2).err


def test_full_takes_the_larger_size(run):
    assert "At the full size (decades = 10): agrees." in run("reproduce", "2", "--full").out


def test_the_printed_source_is_a_program(run, tmp_path, capsys, monkeypatch):
    (tmp_path / "copy.py").write_text(run("reproduce", "2", "--source").out, encoding="utf-8")
    monkeypatch.setattr(pyplot, "show", pyplot.close)
    runpy.run_path(str(tmp_path / "copy.py"), run_name="__main__")
    *_, value, _, _, reported = capsys.readouterr().out.splitlines()[1].split()
    assert (float(value), reported) == (pytest.approx(-0.5, abs=0.01), "-0.5")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["23"], "from 1 to 22"),
        (["all", "--source"], "name one"),
        (["--full"], "Name the experiments"),
        (["2", "--gallery", "page.md"], "--out"),
        (["2", "--network", "map.txt"], "13 does"),
        (["13", "--network", "absent.txt"], "absent.txt"),
        (["2", "--out", __file__], "Cannot make the folder"),
    ],
)
def test_bad_input(run, arguments, message):
    assert message in run("reproduce", *arguments, status=2).err
