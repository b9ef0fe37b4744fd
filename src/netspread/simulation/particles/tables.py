"""From reactions, a habitat and a start to the arrays that the particle engines read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netspread.errors import NetspreadError, positive_number
from netspread.model.scheme import Scheme
from netspread.network.annealed import AnnealedNetwork
from netspread.scenario.particles import Habitat, Start
from netspread.simulation.particles.crowd import Chemistry, Legs, Roads, Seeds
from netspread.simulation.sampling import row_shares

MAX_SCATTERED = 10**8
MAX_STEPS = 10**9
# What the usual step allows: the share that leaves the busiest node, the share that leaves on
# average, and the reactions that one particle takes part in.
_BUSIEST_SHARE, _MEAN_SHARE, _REACTIONS = 0.9, 0.05, 0.5


def chemistry_of(stages: Sequence[Scheme]) -> Chemistry:
    scheme = stages[0]
    factors = [
        (species, less)
        for needed in scheme.reactants
        for species in np.flatnonzero(needed)
        for less in range(needed[species])
    ]
    return Chemistry(
        first_factor=np.append(0, np.cumsum(scheme.orders)),
        factor_species=np.array([species for species, _ in factors], np.int64),
        factor_less=np.array([less for _, less in factors], float),
        dilutions=scheme.dilutions,
        changes=scheme.changes.astype(float),
        rates=np.array([stage.rates for stage in stages]),
        diffusion=np.array([stage.diffusion for stage in stages]),
    )


def roads_of(habitat: Habitat) -> Roads:
    """Arrays are copied, so that every kind of network gives kernels the same types."""
    net, size = habitat.net, habitat.n_nodes
    if isinstance(net, AnnealedNetwork):
        running = np.cumsum(net.in_strengths)
        ranges = np.zeros(size, np.int64), np.full(size, size, np.int64)
        everyone = np.arange(size, dtype=np.int32)
        return Roads(habitat.leaving_rates, *ranges, everyone, running / (running[-1] or 1.0))
    shares = np.empty(0) if net.weights is None else row_shares(net.indptr, net.weights)[0]
    ranges = net.indptr[:-1].copy(), net.indptr[1:].copy()
    return Roads(habitat.leaving_rates, *ranges, net.indices.copy(), shares)


def seeds_of(start: Start, key: np.ndarray) -> Seeds:
    if start.scattered.sum() > MAX_SCATTERED:
        raise NetspreadError(
            f"At most {MAX_SCATTERED:,} particles can be put down at random. Name their nodes "
            "with {label: count} or, on a metapopulation, give a share."
        )
    before = np.append(0.0, np.cumsum(start.placed[:, start.rest]))
    return Seeds(key, start.placed, start.scattered.astype(np.int64), start.rest, before)


def legs_of(times: np.ndarray, stage_starts: np.ndarray, step: float) -> Legs:
    ends = np.union1d(times, stage_starts[1:])
    rows = np.where(np.isin(ends, times), np.searchsorted(times, ends), -1)
    stages = np.maximum(np.searchsorted(stage_starts, ends) - 1, 0)
    lengths = np.diff(ends, prepend=0.0)
    steps = np.maximum(np.ceil(lengths / step * (1 - 1e-12)), lengths > 0)
    if steps.sum() > MAX_STEPS:
        raise NetspreadError(
            f"Leaping would take over {MAX_STEPS:,} steps of {step:g}. Give a longer step, or "
            "check the rates and the kind of contact."
        )
    return Legs(ends, stages, rows, steps.astype(np.int64))


def leaping_step(stages: Sequence[Scheme], habitat: Habitat, start: Start, step: Any) -> float:
    """The user's step, checked; or by default one that is short beside every rate."""
    leaving = max(stage.diffusion.max() for stage in stages) * habitat.leaving_rates
    if step is not None:
        if (step := positive_number("step", step)) * leaving.max() > 1:
            raise NetspreadError(
                f"In a step of {step:g}, more than everyone would leave a node. Keep step below "
                f"{1 / leaving.max():.3g}."
            )
        return step
    if not leaving.any():
        return np.inf
    sizes, scheme = start.expected().sum(axis=1), stages[0]
    partners = np.maximum(sizes.max(), 1.0) ** (scheme.orders - 1.0 - scheme.dilutions)
    fastest = max((stage.rates * partners * (scheme.orders > 0)).max() for stage in stages)
    usual = np.average(leaving, weights=sizes + 1e-9)
    return float(1 / max(leaving.max() / _BUSIEST_SHARE, usual / _MEAN_SHARE, fastest / _REACTIONS))
