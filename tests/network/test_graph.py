import pickle

import numpy as np
import pytest

import netspread as ns

from_edges = ns.Network.from_edges


def test_loops_are_dropped_and_repeats_merged_with_notes():
    net = from_edges([(0, 0), (0, 1), (1, 0), (1, 2), (1, 2)])
    assert net.edges() == [(0, 1), (1, 2)]
    assert "1 self-loop" in net.notes[0]
    assert "1 repeated edge" in net.notes[1]


def test_weights_sum_except_for_an_edge_listed_each_way_alike():
    net = from_edges([(0, 1), (1, 0), (1, 2), (1, 2), (2, 3), (3, 2)], weights=[5, 5, 1, 2, 1, 3])
    assert np.diag(net.to_scipy().toarray(), 1).tolist() == [5, 3, 4]
    assert net.strengths.tolist() == [5, 8, 7, 4]


def test_arcs_have_in_and_out_degrees_and_turn_round():
    net = from_edges([("a", "b"), ("a", "c")], weights=[2, 3], directed=True)
    assert (net.degrees.tolist(), net.in_degrees.tolist()) == ([2, 0, 0], [0, 1, 1])
    assert net.in_strengths.tolist() == [0, 2, 3]
    assert net.reversed().edges() == [("b", "a"), ("c", "a")]


@pytest.mark.parametrize("labels", [[30, 10, 20], ["x", "007", "NA"], [(0, 1), (1, 1), (0, 0)]])
def test_users_meet_their_own_labels(labels):
    hub, *leaves = labels
    net = from_edges([(hub, leaf) for leaf in leaves])
    assert net.degrees[net.index_of(labels)].tolist() == [2, 1, 1]
    assert set(map(frozenset, net.edges())) == {frozenset((hub, leaf)) for leaf in leaves}


def test_declared_nodes_are_kept_and_count_in_moments():
    net = from_edges([(0, 1), (0, 2)], n_nodes=4)
    assert [net.moment(order) for order in (0, 1, 2)] == [1, 1, 1.5]


def test_a_network_cannot_change_even_after_pickling():
    original = from_edges([("a", "b")], weights=[2])
    net = pickle.loads(pickle.dumps(original))
    assert net.fingerprint == original.fingerprint
    with pytest.raises(AttributeError):
        net.directed = True
    for array in (net.indptr, net.indices, net.weights, net.degrees, net.labels):
        assert not array.flags.writeable


def test_fingerprints_tell_networks_apart():
    variants = [
        from_edges([(0, 1)]),
        from_edges([(0, 2)]),
        from_edges([(0, 1)], n_nodes=3),
        from_edges([(0, 1)], weights=[2]),
        from_edges([(0, 1), (1, 0)], directed=True),
    ]
    assert len({net.fingerprint for net in variants}) == len(variants)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pairs": []}, "no nodes"),
        ({"pairs": [(0, 1, 2)]}, "pair of nodes"),
        ({"pairs": [(0, None)]}, "missing end"),
        ({"pairs": [(0, 5)], "n_nodes": 3}, "0 to 2"),
        ({"pairs": [(0, 1)], "n_nodes": 1e12}, "at most"),
        ({"pairs": [(0, 1)], "weights": [-1]}, "not negative"),
        ({"pairs": [(0, 1)], "weights": [1, 2]}, "2 weights"),
    ],
)
def test_bad_edges_are_refused(arguments, message):
    with pytest.raises(ns.NetspreadError, match=message):
        from_edges(**arguments)
