"""The usual models, each written in the model language.

With ``clock="discrete"``, read "probability per step" for "rate".
"""

from netspread.model.model import Model


def si(beta: float, *, clock: str = "continuous") -> Model:
    """Infection at rate `beta` an edge, with no recovery."""
    return Model("S + I -> I + I : beta", clock=clock, beta=beta)


def sis(beta: float, mu: float, *, clock: str = "continuous") -> Model:
    """Infection at rate `beta` an edge; recovery at rate `mu` gives no immunity."""
    return Model("S + I -> I + I : beta; I -> S : mu", clock=clock, beta=beta, mu=mu)


def sir(beta: float, mu: float, *, clock: str = "continuous") -> Model:
    """Infection at rate `beta` an edge; recovery at rate `mu` gives lasting immunity."""
    return Model("S + I -> I + I : beta; I -> R : mu", clock=clock, beta=beta, mu=mu)


def sirs(beta: float, mu: float, xi: float, *, clock: str = "continuous") -> Model:
    """SIR whose immunity wanes at rate `xi`."""
    return Model(
        "S + I -> I + I : beta; I -> R : mu; R -> S : xi", clock=clock, beta=beta, mu=mu, xi=xi
    )


def seir(beta: float, sigma: float, mu: float, *, clock: str = "continuous") -> Model:
    """SIR with a latent state E, which becomes infectious at rate `sigma`."""
    text = "S + I -> E + I : beta; E -> I : sigma; I -> R : mu"
    return Model(text, clock=clock, beta=beta, sigma=sigma, mu=mu)


def seair(
    beta: float,
    sigma: float,
    mu: float,
    a: float,
    epsilon: float,
    mu_a: float,
    *,
    clock: str = "continuous",
) -> Model:
    """SEIR in which a share `a` of cases is asymptomatic (state A).

    They are `epsilon` times as infectious as the others, and recover at rate `mu_a`.
    """
    text = (
        "S + I -> E + I : beta; S + A -> E + A : epsilon*beta; "
        "E -> I : (1 - a)*sigma; E -> A : a*sigma; I -> R : mu; A -> R : mu_a"
    )
    return Model(text, clock=clock, beta=beta, sigma=sigma, mu=mu, a=a, epsilon=epsilon, mu_a=mu_a)


def rumour(beta: float, alpha: float, *, clock: str = "continuous") -> Model:
    """The Maki–Thompson rumour, with ignorant (S), spreading (I) and stifling (R) nodes.

    A spreader tells each ignorant neighbour at rate `beta`, and loses interest at rate `alpha`
    for each neighbour who already knows.
    """
    text = "S + I -> I + I : beta; I + I -> R + I : alpha; I + R -> R + R : alpha"
    return Model(text, clock=clock, beta=beta, alpha=alpha)


def contact_process(beta: float, mu: float = 1.0, *, clock: str = "continuous") -> Model:
    """SIS in which an infected node shares the total rate `beta` among its neighbours."""
    return Model("S + I -> I + I : beta per I; I -> S : mu", clock=clock, beta=beta, mu=mu)
