"""The tree-like equations in time.

The chance of still being susceptible is a product over links, and is worked out rather than
integrated. That takes the fast decay out of the equations, so hubs do not make them stiff.
"""

import numpy as np

from netspread.model.rules import Rules
from netspread.theory.dynamics import Dynamics
from netspread.theory.mean_field.chains import at_nodes, drift
from netspread.theory.ode import System
from netspread.theory.tree_like.contagion import Contagion
from netspread.theory.tree_like.wiring import Wiring

# A link that has transmitted for certain keeps a finite logarithm.
ALMOST_SURE = 1 - 2.0**-53


def dose(passed: np.ndarray) -> np.ndarray:
    """−log θ, from the chance 1 − θ that a link has transmitted."""
    return -np.log1p(-np.clip(passed, 0.0, ALMOST_SURE))


class Course:
    """The unknowns, in order:

    - carrier × message: the sender is in that state and has not transmitted;
    - link: it has transmitted (1 − θ, which keeps its digits when small);
    - every state but the susceptible one × class;
    - the chance that no spontaneous transition has left the susceptible state, by node if rates
      differ.
    """

    def __init__(self, rules: Rules, wiring: Wiring) -> None:
        contagion = Contagion(rules, wiring, as_written=True)
        self._contagion, self._wiring = contagion, wiring
        susceptible, alone = contagion.susceptible, contagion.alone
        self._later = later = [state for state in range(len(alone)) if state != susceptible]
        self._rates = contagion.transmission([wiring.factors(c) for c in contagion.contacts])
        self._spent = self._rates.sum(axis=0)
        self._among_carriers = drift(contagion.moves, contagion.exits)
        self._among_later = drift(alone[np.ix_(later, later)])
        self._exposed = wiring.start[susceptible]
        self._exposed_senders = self._exposed[wiring.cavity.senders]
        waiting = wiring.spread(wiring.start[contagion.carriers].T[wiring.cavity.senders]).T
        self._shape = waiting.shape
        stayed = np.ones(alone.shape[-1])
        parts = waiting, np.zeros(wiring.cavity.gather.shape[1]), wiring.start[later], stayed
        self._start = np.concatenate([part.ravel() for part in parts])
        self._cuts = np.cumsum([part.size for part in parts[:-1]])

    def dynamics(self) -> Dynamics:
        system = System(self.derivative)
        return Dynamics(system, self._start, self._wiring.classes, self.probabilities)

    def resumed(self, flat: np.ndarray) -> np.ndarray:
        """The unknowns of an earlier stretch, whose nodes may all have had the same rates."""
        return np.pad(flat, (0, max(len(self._start) - len(flat), 0)), "edge")

    def probabilities(self, flat: np.ndarray) -> np.ndarray:
        _, passed, later, stayed = self._parts(flat)
        healthy = stayed * self._exposed * np.exp(-(self._wiring.cavity.gather @ dose(passed)))
        return np.insert(later, self._contagion.susceptible, healthy, axis=0)

    def derivative(self, flat: np.ndarray) -> np.ndarray:
        contagion, wiring, cavity = self._contagion, self._wiring, self._wiring.cavity
        waiting, passed, later, stayed = self._parts(flat)
        change = np.zeros(len(flat))
        d_waiting, d_passed, d_later, d_stayed = self._parts(change)
        doses = dose(passed)
        totals = cavity.gather @ doses
        healthy = stayed * self._exposed * np.exp(-totals)
        senders = self._exposed_senders * np.exp(-cavity.without_back(totals, doses))
        senders *= at_nodes(stayed, cavity.senders)
        d_waiting += self._among_carriers(waiting) - self._spent * waiting
        d_later += self._among_later(later)

        def enter(state: int, of_nodes: np.ndarray | float, of_senders: np.ndarray | float) -> None:
            d_later[self._later.index(state)] += healthy * of_nodes
            if state in contagion.carriers:
                d_waiting[contagion.carriers.index(state)] += wiring.spread(senders * of_senders)

        unused = 1 - np.clip(passed, 0.0, ALMOST_SURE)
        for entry, rates in zip(contagion.entries, self._rates, strict=True):
            flow = wiring.pool(np.einsum("am,am->m", rates, waiting))
            d_passed += flow
            hazards = flow / unused
            pressure = cavity.gather @ hazards
            enter(entry, pressure, cavity.without_back(pressure, hazards))
        leaving = contagion.alone[contagion.susceptible]
        for state in np.flatnonzero(leaving.any(axis=1)):
            enter(int(state), leaving[state], at_nodes(leaving[state], cavity.senders))
        d_stayed -= leaving.sum(axis=0) * stayed
        return change

    def _parts(self, flat: np.ndarray) -> tuple[np.ndarray, ...]:
        a, b, c = self._cuts
        later = flat[b:c].reshape(len(self._later), -1)
        return flat[:a].reshape(self._shape), flat[a:b], later, flat[c:]
