import networkx as nx
import numpy as np
import pytest

import netspread as ns

SIR = ns.models.sir(1, 1)


@pytest.fixture(scope="module")
def result():
    star = ns.networks.star(3)
    return ns.simulate(SIR, star, initial={"I": [0]}, t_max=4, runs=500, seed=1, record="nodes")


def test_accessors_agree_with_the_counts(result):
    recovered = result.counts[:, :, 2] / 4
    assert result.fraction("R") == pytest.approx(recovered.mean(axis=0))
    assert result.stderr("R") == pytest.approx(recovered.std(axis=0, ddof=1) / np.sqrt(500))
    assert np.array_equal(result.band("R", level=1), [recovered.min(0), recovered.max(0)])
    assert result.by_node("R").mean(axis=1) == pytest.approx(result.fraction("R"))
    assert result.degree_values.tolist() == [1, 3]
    assert result.by_degree("I")[0].tolist() == [0, 1]
    assert result.by_degree("R") @ [0.75, 0.25] == pytest.approx(result.fraction("R"))


def test_tables(result):
    assert result.to_pandas().loc[4.0, "R"] == result.fraction("R")[-1]
    counts = result.to_xarray()["counts"]
    assert np.array_equal(counts.sel(state="R", time=4.0), result.final("R"))


def test_what_was_not_recorded_says_how_to_get_it():
    single = ns.simulate(SIR, ns.networks.star(3), initial={"I": 1})
    assert np.isnan(single.stderr("I")).all()
    with pytest.raises(ns.NetspreadError, match='record="nodes"'):
        single.by_node("I")
    with pytest.raises(ns.NetspreadError, match='record="events"'):
        _ = single.events


def test_the_summary_gives_the_outbreak_probability():
    graph = nx.complete_graph(30)
    graph.add_edge(0, "leaf")
    result = ns.simulate(SIR, graph, initial={"I": ["leaf"]}, runs=20_000, seed=1)
    assert (result.final("R") == 1).mean() == pytest.approx(0.5, abs=0.018)
    # The clique's first case then infects no one with probability 1/30.
    assert result.outbreaks().mean() == pytest.approx(0.5 * 29 / 30, abs=0.018)
    assert f"Outbreak probability {result.outbreaks().mean():.3g}" in result.summary()


def test_the_plot_shows_the_shares(result, tmp_path):
    figure = result.plot(tmp_path / "figure.png", states=["I", "R"])
    assert np.array_equal(figure.axes[0].lines[1].get_ydata(), result.fraction("R"))
    assert [path.name for path in tmp_path.iterdir()] == ["figure.png"]


def test_odd_names_stay_text_in_a_plot(tmp_path):
    source = tmp_path / r"$x^{$.txt"
    source.write_text("0 1\n")
    model = ns.Model("_a -> b : 1")
    figure = ns.simulate(model, ns.read_network(source), initial={"_a": 1.0}).plot(
        tmp_path / "f.png"
    )
    assert [t.get_text().strip() for t in figure.axes[0].get_legend().get_texts()] == ["_a", "b"]
