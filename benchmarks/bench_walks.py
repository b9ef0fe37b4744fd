"""Walk steps beside igraph's random_walk, and mean passage times on networks of every shape."""

import netspread as ns
from benchmarks.measure import Figure, seconds, speed_up, standard_network

STEPS = 5_000_000


def figures():
    net = standard_network().largest_component()
    graph = net.to_igraph()
    ours = seconds(lambda: ns.walks.simulate(net, t_max=STEPS, seed=1, workers=1), repeats=5)
    theirs = seconds(lambda: graph.random_walk(0, STEPS), repeats=3, warm_up=False)
    yield speed_up("5 million steps of one walker", ours, theirs, "random_walk", 1)

    shapes = {
        "power law": net,
        "tree": ns.networks.barabasi_albert(100_000, 1, seed=1),
        "square lattice": ns.networks.lattice((316, 316)),
        "cubic lattice": ns.networks.lattice((46, 46, 46)),
    }
    for name, shape in shapes.items():
        taken = seconds(
            lambda shape=shape: ns.walks.hitting_times(shape, target=0), repeats=3, warm_up=False
        )
        yield Figure(f"Passage times from 1e5 nodes, {name}", taken, "s")
