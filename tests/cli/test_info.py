"""The commands that describe and make networks."""

import json

import pytest

import netspread as ns


def test_info_on_a_star(run, tmp_path):
    table, figure = tmp_path / "degrees.csv", tmp_path / "degrees.png"
    found = json.loads(run("info", "star(9)", "--json", "--out", table, "--plot", figure).out)
    expected = {
        "n_nodes": 10,
        "n_edges": 9,
        "k_max": 9,
        "hub": 0,
        "k2_mean": 9,
        "neighbour_degree": 5,
        "assortativity": -1,
        "components": 1,
        "path_mean": 1.8,
        "spectral_radius": 3,
        "non_backtracking": 0,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert table.read_text().splitlines()[1:] == ["1,9,0.9,9.0", "9,1,0.1,1.0"]
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_info_on_arcs_prints_notes_apart(run, tmp_path):
    file = tmp_path / "arcs.txt"
    file.write_text("1 2\n2 3\n3 1\n3 4\n4 4\n")
    printed = run("info", file, "--directed")
    rows = [" ".join(line.split()) for line in printed.out.splitlines()]
    assert {"Arcs 4", "Strong components 2", "Diameter 3", "Leading eigenvalue 1"} <= set(rows)
    assert "self-loop" in printed.err


def test_info_without_edges_and_without_the_slow_parts(run):
    assert json.loads(run("info", "complete(1)", "--json").out)["assortativity"] is None
    assert "eigenvalue" not in run("info", "complete(3)", "--quick").out


def test_generate_writes_the_network_that_the_call_gives(run, tmp_path):
    file = tmp_path / "net.txt"
    printed = run("generate", "erdos_renyi(n=1e2, mean_degree=1)", "--seed", 5, "--out", file)
    expected = ns.networks.erdos_renyi(100, 1, seed=5)
    assert expected.name in printed.out
    assert ns.read_network(file).fingerprint == expected.fingerprint


def test_generate_rewires_and_says_when_it_falls_short(run, tmp_path):
    file = tmp_path / "net.txt"
    run("generate", "erdos_renyi(300, 4)", "--assortativity", 0.4, "--seed", 1, "--out", file)
    assert ns.read_network(file).assortativity() == pytest.approx(0.4, abs=0.001)
    assert "not reached" in run("generate", "star(5)", "--assortativity", 0, "--out", file).err


def test_generate_refuses_a_bad_call_and_writes_nothing(run, tmp_path):
    printed = run("generate", "complete(1e7)", "--out", tmp_path / "net.txt", status=2)
    assert "limit" in printed.err
    assert not list(tmp_path.iterdir())
