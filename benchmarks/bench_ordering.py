"""Glauber spins and A + A → ∅ on a million nodes, beside the sparse engine's SIS: one thread.

An event is a transition that happens: a flip, a hop or an annihilation, an infection or a recovery.
Rejected attempts cost time but are not counted. Each time is that of a whole call, set-up included.
"""

import netspread as ns
from benchmarks.measure import Figure, seconds, standard_network


def cost_per_event(model, net, **arguments):
    """In seconds, and the number of events. Recording does not change the run that it counts."""

    def run(**more):
        return ns.simulate(model, net, seed=1, workers=1, **arguments, **more)

    rows = len(run(record="events").events)
    # A walker's move changes two nodes, and so is two rows.
    events = rows // (2 if model.states == ("A", "E") else 1)
    return seconds(run, repeats=5) / events, events


def figures():
    net, models = standard_network(1_000_000), ns.models
    sis, _ = cost_per_event(
        models.sis(beta=0.1, mu=1), net, initial={"I": 0.1}, t_max=20, engine="sparse"
    )
    cases = {
        "Glauber, zero temperature, t = 20": (models.glauber(), {"Up": 0.5}, 20),
        "Glauber, temperature 10, t = 10": (models.glauber(10), {"Up": 0.5}, 10),
        "A + A → ∅ from a full network, t = 10⁴": (models.annihilation(), {"A": 1.0}, 1e4),
    }
    for work, (model, initial, t_max) in cases.items():
        cost, events = cost_per_event(model, net, initial=initial, t_max=t_max)
        detail = f"{cost * 1e9:.0f} ns against {sis * 1e9:.0f} ns; {events:,} events"
        yield Figure(work, cost / sis, "× the cost of an SIS event", at_most=3, detail=detail)
