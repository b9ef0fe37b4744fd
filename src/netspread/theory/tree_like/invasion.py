"""The tree-like equations linearised at the infection-free state."""

import math

import numpy as np

from netspread.model.model import Model, rules_of
from netspread.model.structure import reachable, susceptible_state
from netspread.scenario.rates import profile
from netspread.theory.cavity.generations import growth_rate, slowest_decay
from netspread.theory.contract import Indicators, Invasion
from netspread.theory.mean_field.chains import at_nodes, long_run, possible_moves
from netspread.theory.tree_like.contagion import Contagion
from netspread.theory.tree_like.exposure import exposure_law
from netspread.theory.tree_like.final import percolate
from netspread.theory.tree_like.wiring import Wiring

# Messages × quadrature points. The outbreak probability holds several arrays of this size.
_MOST_CASES = 2**25


def tree_invasion(wiring: Wiring, outbreaks: bool = True) -> Invasion:
    def margin(model: Model) -> float:
        early = _Early(model, wiring)
        return math.inf if early.imported else early.number() - 1

    return Invasion(margin, lambda model: _Early(model, wiring).indicators(outbreaks), "R₀ − 1")


class _Early:
    def __init__(self, model: Model, wiring: Wiring) -> None:
        self._wiring = wiring
        self._contagion = contagion = Contagion(rules_of(model), wiring)
        healthy = susceptible_state(rules_of(model))
        alone = possible_moves(contagion.alone)
        self.imported = not reachable([healthy], alone).isdisjoint(contagion.carriers)
        exposed = long_run(contagion.alone)[healthy, contagion.susceptible] > 0
        self._exposed = at_nodes(exposed, wiring.cavity.senders)
        self._rates = contagion.transmission(
            [np.ones(1) if wiring.alike else wiring.factors(c) for c in contagion.contacts]
        )

    def number(self, discount: float = 0.0) -> float:
        """The reproduction number, with an infection after a time t counted as exp(−discount t)."""
        entries, carriers = self._contagion.entries, self._contagion.carriers
        kinds = [state for state in entries if state in carriers]
        if not (kinds and self._exposed.any()):
            return 0.0
        chances = self._contagion.chances(self._rates, discount)
        if discount >= 0:
            chances = np.minimum(chances, 1.0)
        places = np.ix_([entries.index(k) for k in kinds], [carriers.index(k) for k in kinds])
        return self._wiring.radius(chances[places] * self._exposed)

    def indicators(self, outbreaks: bool) -> Indicators:
        if self.imported:
            return Indicators()
        contagion, number = self._contagion, self.number()
        slowest = slowest_decay(contagion.moves, contagion.exits)
        scale = max((contact.rate for contact in contagion.contacts), default=1.0)
        growth = growth_rate(self.number, slowest, scale)
        if not outbreaks:
            return Indicators(number, growth)
        return Indicators(number, growth, self._outbreak_probability() if number > 1 else 0.0)

    def _outbreak_probability(self) -> float | None:
        """The chance that one new case, at a random node, founds a line that never ends."""
        contagion, wiring = self._contagion, self._wiring.backwards()
        if len(contagion.entries) > 1 or len(set(map(profile, contagion.contacts))) > 1:
            return None
        if contagion.alone.shape[-1] > 1:
            return None
        entry = contagion.carriers.index(contagion.entries[0])
        infectivity = contagion.transmission([np.ones(1)] * len(contagion.contacts))[0, :, 0]
        moves, exits = contagion.moves[..., 0], contagion.exits[..., 0]
        values, odds = exposure_law(moves, exits, infectivity, entry)
        factors = wiring.factors(contagion.contacts[0])
        if len(factors) * len(values) > _MOST_CASES:
            return None
        chances = -np.expm1(-np.outer(factors, np.minimum(values, 1e150)))
        # Just above the threshold the mean must be exact, and not only as good as the quadrature.
        rates = contagion.transmission([factors] * len(contagion.contacts))
        chances *= (contagion.chances(rates)[0, entry] / np.maximum(chances @ odds, 1e-300))[
            :, None
        ]
        active = wiring.start.sum(axis=0)
        doses = percolate(wiring, active, chances, odds, np.zeros((len(factors), 1)))
        founding = np.minimum(-np.expm1(-doses) @ odds, 1.0)
        return float(np.average(founding, weights=wiring.classes.sizes * active))
