"""The usual models, each written in the model language.

With ``clock="discrete"``, read "probability per step" for "rate". Any parameter may differ between
nodes, as may the `susceptibility` and `infectivity` that multiply infections: see `Model`.
"""

from typing import Any

from netspread.model.model import Model

# Each function hands all its arguments to Model by name, so it must have no other local.


def si(
    beta: Any, *, clock: str = "continuous", susceptibility: Any = None, infectivity: Any = None
) -> Model:
    """Infection at rate `beta` an edge, with no recovery."""
    return Model("S + I -> I + I : beta", **locals())


def sis(
    beta: Any,
    mu: Any,
    *,
    clock: str = "continuous",
    susceptibility: Any = None,
    infectivity: Any = None,
) -> Model:
    """Infection at rate `beta` an edge; recovery at rate `mu` gives no immunity."""
    return Model("S + I -> I + I : beta; I -> S : mu", **locals())


def sir(
    beta: Any,
    mu: Any,
    *,
    clock: str = "continuous",
    susceptibility: Any = None,
    infectivity: Any = None,
) -> Model:
    """Infection at rate `beta` an edge; recovery at rate `mu` gives lasting immunity."""
    return Model("S + I -> I + I : beta; I -> R : mu", **locals())


def sirs(
    beta: Any,
    mu: Any,
    xi: Any,
    *,
    clock: str = "continuous",
    susceptibility: Any = None,
    infectivity: Any = None,
) -> Model:
    """SIR whose immunity wanes at rate `xi`."""
    return Model("S + I -> I + I : beta; I -> R : mu; R -> S : xi", **locals())


def seir(
    beta: Any,
    sigma: Any,
    mu: Any,
    *,
    clock: str = "continuous",
    susceptibility: Any = None,
    infectivity: Any = None,
) -> Model:
    """SIR with a latent state E, which becomes infectious at rate `sigma`."""
    return Model("S + I -> E + I : beta; E -> I : sigma; I -> R : mu", **locals())


def seair(
    beta: Any,
    sigma: Any,
    mu: Any,
    a: Any,
    epsilon: Any,
    mu_a: Any,
    *,
    clock: str = "continuous",
    susceptibility: Any = None,
    infectivity: Any = None,
) -> Model:
    """SEIR in which a share `a` of cases is asymptomatic (state A).

    They are `epsilon` times as infectious as the others, and recover at rate `mu_a`.
    """
    return Model(
        "S + I -> E + I : beta; S + A -> E + A : epsilon*beta; "
        "E -> I : (1 - a)*sigma; E -> A : a*sigma; I -> R : mu; A -> R : mu_a",
        **locals(),
    )


def rumour(
    beta: Any,
    alpha: Any,
    *,
    clock: str = "continuous",
    susceptibility: Any = None,
    infectivity: Any = None,
) -> Model:
    """The Maki–Thompson rumour, with ignorant (S), spreading (I) and stifling (R) nodes.

    A spreader tells each ignorant neighbour at rate `beta`, and loses interest at rate `alpha`
    for each neighbour who already knows.
    """
    return Model(
        "S + I -> I + I : beta; I + I -> R + I : alpha; I + R -> R + R : alpha", **locals()
    )


def contact_process(
    beta: Any,
    mu: Any = 1.0,
    *,
    clock: str = "continuous",
    susceptibility: Any = None,
    infectivity: Any = None,
) -> Model:
    """SIS in which an infected node shares the total rate `beta` among its neighbours."""
    return Model("S + I -> I + I : beta per I; I -> S : mu", **locals())
