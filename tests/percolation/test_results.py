import pytest
from matplotlib.figure import Figure

import netspread as ns
from netspread import percolation

RESULTS = {
    "curve": lambda: percolation.curve(ns.networks.lattice((6, 6)), seed=1),
    "theory": lambda: percolation.theory(ns.DegreeDistribution.poisson(4), p=0.25),
    "mapping": lambda: percolation.sir_mapping(ns.models.sir(1, 1), ns.networks.complete(5)),
    "decay": lambda: percolation.decay(p=0, side=10, t_max=20, runs=1, seed=1),
    "spreading": lambda: percolation.spreading(p=[0.2, 0.7], t_max=20, seed=1),
    "critical": lambda: percolation.critical_point(t_max=64, runs=4000, seed=1),
    "clusters": lambda: percolation.clusters(p=[0.4, 0.6], side=10, seed=1),
    "history": lambda: percolation.history(p=0.7, dimension=2, t_max=10, seed=1),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_saved_result_reads_and_draws_as_before(name, tmp_path):
    result = RESULTS[name]()
    result.save(tmp_path / "result.nc")
    loaded = ns.load(tmp_path / "result.nc")
    assert loaded.summary() == result.summary()
    assert loaded.to_pandas().equals(result.to_pandas())
    if name != "mapping":
        ax = Figure().subplots()
        assert loaded.plot(ax=ax) is ax.figure and ax.has_data()


def test_an_unknown_quantity_names_the_others():
    with pytest.raises(ns.NetspreadError, match="Choose from: largest, susceptibility"):
        RESULTS["theory"]().mean("giant")
