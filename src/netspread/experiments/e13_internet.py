"""SIS at γ = 2.3, and on a map of the Internet.

Reported: in the mean field the prevalence goes as λ^1.43, that is λ^(1/(3−γ)). The full size is the
published N = 10⁵; degrees run from 2 to N/20. No map is shipped: give one with `--network`, such as
as20000102.txt of the Stanford Large Network Dataset Collection, which comes from the University of
Oregon's Route Views and is the one in the gallery. The simulated powers are not judged: at these λ
the mean field itself is well short of its limit (right).
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

import netspread as ns

QUICK = {"n": 20_000, "runs": 4}
FULL = {"n": 100_000, "runs": 20}


def run(
    left: Axes,
    right: Axes,
    *,
    n: int,
    runs: int,
    network: ns.Network | None = None,
    workers: int | None = None,
) -> Iterator[tuple]:
    gamma = 2.3
    rates = np.geomspace(0.04, 0.16, 7)
    models = [ns.models.sis(beta=lam, mu=1) for lam in rates]
    nets = {"γ = 2.3": ns.networks.power_law(n, gamma, k_min=2, k_max=n // 20, seed=1)}
    if network is not None:
        nets["the given map"] = network
    for name, net in nets.items():
        courses = [
            ns.simulate(sis, net, initial={"I": 0.1}, t_max=60, runs=runs, seed=1, workers=workers)
            for sis in models
        ]
        simulated = [course.fraction("I")[50:].mean() for course in courses]
        theory = [ns.steady_state(sis, net, method="hmf").fraction("I") for sis in models]
        (dots,) = left.loglog(rates, simulated, "o", label=name)
        left.plot(rates, theory, color=dots.get_color(), lw=1)
        fit = stats.linregress(np.log(rates), np.log(simulated))
        yield f"Simulated power of λ, {name}", fit.slope, fit.stderr
        yield f"The same by hmf, {name}", stats.linregress(np.log(rates), np.log(theory)).slope, 0
    left.set(xlabel="λ", ylabel="prevalence", title="dots: simulation; lines: hmf")
    left.legend()

    small = np.logspace(-5, -0.5, 19)
    endless = ns.closed_forms.power_law_sis(small, gamma=gamma, k_min=2).prevalence
    powers = np.diff(np.log(endless)) / np.diff(np.log(small))
    right.semilogx(np.sqrt(small[1:] * small[:-1]), powers, "o-")
    right.axhline(1 / (3 - gamma), color="k", ls=":")
    right.set(xlabel="λ", ylabel="local power of λ", title="hmf on an infinite network")
    yield "Power of λ by hmf, infinite network, λ = 10⁻⁵", powers[0], 0, "≈", 1 / (3 - gamma)
