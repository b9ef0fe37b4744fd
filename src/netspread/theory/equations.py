"""A model's equations at one level of theory, for reading."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from netspread.model.model import Model
from netspread.scenario.particles import or_particles
from netspread.theory.levels import choose
from netspread.theory.particles.verbs import particle_equations

if TYPE_CHECKING:
    from netspread.theory.printing import Equations


@or_particles(particle_equations)
def equations(model: Model, *, method: str, **options: Any) -> Equations:
    """The equations that `solve` solves with this method and these options.

    Print the result, or take its `text` or `latex`. A notebook renders it.

    >>> import netspread as ns
    >>> print(equations(ns.models.sis(beta=1, mu=1), method="well_mixed").text.splitlines()[1])
    dI/dt = beta*⟨k⟩*I*S - mu*I
    """
    level, chosen = choose(method, model, None, "equations", options)
    assert level.equations is not None
    return level.equations(model, chosen)
