import math
import pickle

import numpy as np
import pytest

import netspread as ns
from tests.ordering.reference import KITE

GLAUBER = ns.models.glauber()
START = {"initial": {"Up": 3}}


def test_the_catalogue_has_the_usual_rates():
    assert GLAUBER.rates(4) == {"Down": [0, 0, 0.5, 1, 1], "Up": [1, 1, 0.5, 0, 0]}
    assert ns.models.majority().rates(4) == GLAUBER.rates(4)
    assert ns.models.majority(0.25, tie=0).rates(2)["Down"] == [0.25, 0, 0.75]
    warm = GLAUBER.with_parameters(temperature=2).rates(3)
    assert warm["Down"][3] / warm["Up"][3] == pytest.approx(math.exp(3))
    # 0.07 * 100 is a hair above 7.
    assert ns.models.threshold_contagion(0.07).rates(100)["S"].index(1) == 7
    assert ns.models.threshold_contagion(0, least=2).rates(3)["S"] == [0, 0, 1, 1]
    assert ns.models.threshold_contagion(0.5).rates(0) == {"S": [0], "I": [0]}
    assert ns.CountModel("A -> B : (B/k)^q", q=2).rates(0)["A"] == [0]


def test_a_table_is_copied_and_survives_saving(tmp_path):
    rows = [[0], [0, 1], [0, 1, 2], np.arange(4), np.arange(5)]
    model = ns.CountModel("S -> I : F[k, I]", F=rows)
    rows[2][1] = 9
    assert model.rates(2)["S"] == [0, 1, 2]
    assert pickle.loads(pickle.dumps(model)).rates(2) == model.rates(2)
    ns.solve(model, KITE, method="hmf", initial={"I": 1}, t_max=1).save(tmp_path / "a.nc")
    loaded = ns.load(tmp_path / "a.nc").model
    assert loaded == model and loaded.rates(4) == model.rates(4)


@pytest.mark.parametrize(
    ("text", "parameters", "message"),
    [
        ("S + I -> I + I : 1", {}, "one node changes"),
        ("S -> I : I; I -> R : 1", {}, "two states"),
        ("S -> I : open(I)", {}, "no function open"),
        ("S -> I : above(I)", {}, "takes 2 arguments"),
        ("S -> I : " + "exp(" * 999, {}, "nested"),
        ("S -> I : b*I", {}, "no value was given for b"),
        ("S -> I : b*I", {"b": lambda k, m: 1}, "finite number"),
        ("S -> I : F[I]", {"F": lambda m: 1}, "must be a list"),
        ("S -> I : F[I]*F", {"F": [1]}, "no table"),
        ("S -> I : F[I]", {"F": [0, 1]}, r"needs F\[2\]"),
        ("S -> I : F[I - 1]", {"F": [0, 1, 2]}, r"needs F\[-1\]"),
        ("S -> I : F[k, I]", {"F": [0, 1]}, "takes one"),
        ("S -> I : 1 - I", {}, "is -1 for k = 2 and I = 2"),
        ("S -> I : 1/I", {}, "is inf"),
        ("S -> I : step(I - 1, w)", {"w": -1}, "is nan"),
    ],
)
def test_bad_models_are_refused(text, parameters, message):
    with pytest.raises(ns.NetspreadError, match=message):
        ns.CountModel(text, **parameters).rates(2)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ns.final_size(ns.models.threshold_contagion(0.3), KITE, initial={"I": 1}),
        lambda: ns.threshold(GLAUBER, KITE, vary="temperature", method="hmf"),
        lambda: ns.quasi_stationary(GLAUBER, KITE),
        lambda: ns.survival(GLAUBER, KITE, t_max=1),
        lambda: ns.extinction_time(GLAUBER, KITE, **START),
        lambda: ns.steady_state(GLAUBER, KITE, method="ame"),
        lambda: ns.solve(GLAUBER, KITE, method="pair", t_max=1, **START),
    ],
)
def test_what_does_not_know_counts_cannot_misread_them(call):
    with pytest.raises(ns.NetspreadError, match="neighbour counts"):
        call()


def test_networks_on_which_counts_mean_nothing_are_refused():
    weighted = ns.Network.from_edges(KITE.edges(), weights=range(1, 9))
    assert list(ns.methods(GLAUBER, KITE)) == ["hmf", "ame", "exact"]
    for net, words in ((weighted, "weights"), (KITE.annealed(), "stored edges")):
        assert not ns.methods(GLAUBER, net)
        with pytest.raises(ns.NetspreadError, match=words):
            ns.simulate(GLAUBER, net, t_max=1, **START)
