import csv

import pytest
from scipy.sparse.linalg import eigsh

import netspread as ns


def test_every_indexed_network_has_its_stated_values(data_file):
    with data_file("INDEX.tsv").open(encoding="utf-8") as index:
        rows = [row for row in csv.DictReader(index, delimiter="\t") if row["nodes"]]
    assert rows
    for row in rows:
        columns = (2, 4) if row["file"] == "routes.dat" else None
        net = ns.read_network(data_file(row["file"]), directed=False, columns=columns)
        largest = eigsh(net.to_scipy(), k=1, which="LA", v0=net.degrees + 1.0)[0][0]
        found = net.n_nodes, net.n_edges, net.moment(1), net.moment(2), net.degrees.max(), largest
        stated = [row[key] for key in ("nodes", "edges", "k_mean", "k2_mean", "kmax", "lambda_max")]
        assert found == pytest.approx(tuple(map(float, stated)), abs=1e-6), row["file"]


@pytest.mark.parametrize(
    ("name", "options", "total"),
    [
        ("out.opsahl-usairport", {}, 791_333_643),
        ("mobility_USA.csv", {"directed": True}, 10_661_932),
        ("asoiaf-all-edges.csv", {}, 32_629),
    ],
)
def test_total_weights(data_file, name, options, total):
    net = ns.read_network(data_file(name), weight=True, **options)
    assert net.to_pandas()["weight"].sum() == total


@pytest.mark.parametrize("name", ["routes.dat", "geodata_USA.csv"])
def test_tables_whose_first_columns_are_not_edges_ask_for_columns(data_file, name):
    with pytest.raises(ns.NetspreadError, match="columns="):
        ns.read_network(data_file(name))
