"""The mean-field equations of any model, under any mixing."""

import numpy as np

from netspread.model.rules import Rules, opened
from netspread.network.graph import Network
from netspread.theory.contract import Problem
from netspread.theory.dynamics import Dynamics
from netspread.theory.mean_field.chains import drift, rates_by_node, sojourn_times
from netspread.theory.mean_field.mixing import Coupling, Mixing
from netspread.theory.mean_field.pushes import Push, pushes
from netspread.theory.ode import Jacobian, Map, System


class Field:
    """Unknowns are state × class, flattened. Every state has its own, so none is a difference."""

    def __init__(self, rules: Rules, mixing: Mixing, excess: bool | None) -> None:
        # Only classes that are single nodes can have rates of their own.
        rules = opened(rules) if isinstance(mixing.ends, Network) else rules
        self.mixing = mixing
        self.shape = len(rules.states), len(mixing.classes.sizes)
        self.alone = rates_by_node(rules, mixing.ends)
        self._drift = drift(self.alone)
        self.pushes = [push for push in pushes(rules, excess) if push.contact.rate > 0]
        # Pushes with one coupling and one partner share a product with the network.
        self._groups: dict[tuple[Coupling, int], list[Push]] = {}
        for push in self.pushes:
            self._groups.setdefault((mixing.coupling(push), push.partner), []).append(push)

    @property
    def system(self) -> System:
        return System(self.derivative, self.jacobian)

    def dynamics(self, problem: Problem) -> Dynamics:
        classes = self.mixing.classes
        start = classes.start(problem.initial).ravel()
        return Dynamics(self.system, start, classes, lambda flat: flat.reshape(self.shape))

    def derivative(self, flat: np.ndarray) -> np.ndarray:
        shares = flat.reshape(self.shape)
        change = self._drift(shares)
        self._add_contacts(change, shares, self._pressures(shares))
        return change.ravel()

    def jacobian(self, flat: np.ndarray) -> Jacobian:
        shares = flat.reshape(self.shape)
        pressures = self._pressures(shares)

        def product(vector: np.ndarray) -> np.ndarray:
            nudge = vector.reshape(self.shape)
            change = self._drift(nudge)
            self._add_contacts(change, nudge, pressures)
            self._add_contacts(change, shares, self._pressures(nudge))
            return change.ravel()

        def preconditioner(c: float) -> Map:
            """Each class by itself, with its neighbours held still."""
            rates = self.alone + np.zeros(self.shape[1])
            for group, pressure in zip(self._groups.values(), pressures, strict=True):
                for push in group:
                    rates[push.before, push.after] += push.contact.rate * abs(pressure)
            inverse = sojourn_times(c * rates, np.ones(self.shape))
            return lambda v: np.einsum("abc,ac->bc", inverse, v.reshape(self.shape)).ravel()

        return Jacobian(product, preconditioner)

    def _pressures(self, shares: np.ndarray) -> list[np.ndarray]:
        return [coupling(shares[partner]) for coupling, partner in self._groups]

    def _add_contacts(
        self, change: np.ndarray, shares: np.ndarray, pressures: list[np.ndarray]
    ) -> None:
        for group, pressure in zip(self._groups.values(), pressures, strict=True):
            for push in group:
                flow = push.contact.rate * pressure * shares[push.before]
                change[push.before] -= flow
                change[push.after] += flow
