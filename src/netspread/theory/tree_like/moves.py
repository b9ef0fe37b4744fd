"""A schedule's moves in the tree-like equations."""

import numpy as np

from netspread.theory.mean_field.chains import at_nodes
from netspread.theory.tree_like.course import Course, dose


class MovingCourse(Course):
    def moved(self, flat: np.ndarray, before: int, after: int, chance: float) -> np.ndarray:
        """The unknowns once each node in `before` has moved with this chance.

        `after` is not the susceptible state, and is a carrier only if `before` is either.
        """
        contagion, cavity, carriers = self._contagion, self._wiring.cavity, self._contagion.carriers
        nodes = chance * self.probabilities(flat)[before]
        flat = np.array(flat)
        waiting, passed, later, stayed = self._parts(flat)
        later[self._later.index(after)] += nodes
        if before == contagion.susceptible:
            senders = self._exposed_senders * np.exp(-cavity(dose(passed)))
            senders *= at_nodes(stayed, cavity.senders)
            messages = chance * self._wiring.spread(senders)
            stayed *= 1 - chance
        else:
            later[self._later.index(before)] -= nodes
            if before not in carriers:
                return flat
            messages = chance * waiting[carriers.index(before)]
            waiting[carriers.index(before)] -= messages
        if after in carriers:
            waiting[carriers.index(after)] += messages
        return flat
