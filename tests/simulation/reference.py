"""The master equation by brute force, straight from a model's written transitions.

It shares nothing with the engines or the theories but the parser, and is slow and obvious.
"""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

IMMUNE = "immune"
_INFECTED = ("E", "A", "I")


def moves(model, net, configuration):
    """Each (rate, next configuration)."""
    weight = net.to_scipy().toarray()
    for transition in model.transitions:
        for nodes in itertools.permutations(range(net.n_nodes), len(transition.before)):
            if tuple(configuration[node] for node in nodes) != transition.before:
                continue
            factor = 1.0 if len(nodes) == 1 else _pair_factor(transition, weight, *nodes)
            rate = rate_for(model, net, transition, nodes)
            following = list(configuration)
            for node, state in zip(nodes, transition.after, strict=True):
                following[node] = state
            if rate * factor > 0:
                yield rate * factor, tuple(following)


def rate_for(model, net, transition, nodes):
    """Before weights and picks. Per-node parameters must be arrays."""

    def at(node):
        return {name: _value(x, node) for name, x in model.parameters.items()}

    changing = nodes[0] if transition.before[-1] == transition.after[-1] else nodes[-1]
    reader = changing if transition.per is None else nodes[transition.before.index(transition.per)]
    rate = transition.rate.evaluate(at(reader))
    for catcher, giver in itertools.permutations(range(len(nodes)), 2):
        old, new = transition.before[catcher], transition.after[catcher]
        if transition.before[giver] in _INFECTED and old != new in _INFECTED:
            rate *= at(nodes[catcher]).get("susceptibility", 1)
            rate *= at(nodes[giver]).get("infectivity", 1)
    return rate


def _value(parameter, node):
    return parameter.values[node] if hasattr(parameter, "values") else parameter


def _pair_factor(transition, weight, first, second):
    only_first_changes = transition.before[1] == transition.after[1]
    tail, head = (second, first) if only_first_changes else (first, second)
    if transition.per is None or weight[tail, head] == 0:
        return weight[tail, head]
    picker = first if transition.before[0] == transition.per else second
    return weight[tail, head] / (weight[tail].sum() if picker == tail else weight[:, head].sum())


def starts(net, initial, immune=()):
    """The equally likely first configurations. `initial` has lists, counts and one "rest"."""
    fixed = dict.fromkeys(net.index_of(immune), IMMUNE)
    drawn = []
    for state, value in initial.items():
        if isinstance(value, list):
            fixed |= dict.fromkeys(net.index_of(value), state)
        elif value != "rest":
            drawn += [state] * value
    free = [node for node in range(net.n_nodes) if node not in fixed]
    drawn += [s for s, value in initial.items() if value == "rest"] * (len(free) - len(drawn))
    return [
        tuple((fixed | dict(zip(free, order, strict=True)))[node] for node in range(net.n_nodes))
        for order in sorted(set(itertools.permutations(drawn)))
    ]


def chain(model, net, first):
    """All configurations that `first` lead to, those first, and the generator among them."""
    configurations = list(first)
    number = {configuration: index for index, configuration in enumerate(configurations)}
    entries = []
    for index, configuration in enumerate(configurations):
        entries.append((0.0, index, index))
        for rate, following in moves(model, net, configuration):
            if following not in number:
                number[following] = len(configurations)
                configurations.append(following)
            entries += [(rate, index, number[following]), (-rate, index, index)]
    rates, rows, columns = zip(*entries, strict=True)
    return configurations, sparse.csr_array((rates, (rows, columns)))


def law(model, net, initial, times, immune=()):
    """Configurations as state numbers (-1 if immune), and their probabilities: time × those."""
    first = starts(net, initial, immune)
    configurations, generator = chain(model, net, first)
    start = np.zeros(len(configurations))
    start[: len(first)] = 1 / len(first)
    numbers = {state: index for index, state in enumerate(model.states)} | {IMMUNE: -1}
    coded = np.array([[numbers[state] for state in c] for c in configurations])
    return coded, np.array([expm_multiply(generator.T * time, start) for time in times])
