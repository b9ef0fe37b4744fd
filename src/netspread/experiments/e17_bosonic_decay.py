"""qA → ∅ with any number of particles a node.

Reported: with or without degree correlations, the densities by degree collapse on G₀ = k and the
density falls as (𝒜t)^(−1/(q−1)), where 𝒜 goes as N^((q+1−γ)/2). Here γ = 2.5 and the reaction's
rate is 0.02. The correlated network is the smallest one, rewired to an assortativity of −0.2.
The power of N is a limit that the moments of finite networks reach slowly; theirs is given too.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

import netspread as ns

QUICK = {"sizes": [2000, 8000, 32_000], "runs": 3}
FULL = {"sizes": [8000, 32_000, 128_000], "runs": 8}


def run(
    left: Axes, right: Axes, *, sizes: list[int], runs: int, workers: int | None = None
) -> Iterator[tuple]:
    gamma, lam = 2.5, 0.02
    nets = [ns.networks.power_law(n, gamma, k_min=3, seed=1) for n in sizes]
    rewired = nets[0].rewired(assortativity=-0.2, seed=1)
    times = 1000 * 2.0 ** np.arange(-8, 1)
    for q in (2, 3):
        model = ns.models.diffusion_annihilation(lam=lam, q=q)
        amplitudes = []
        for net in [*nets, rewired]:
            result = ns.simulate(
                model,
                net,
                initial={"A": 1.0},
                times=times,
                runs=runs * sizes[-1] // net.n_nodes,
                seed=1,
                record="nodes",
                workers=workers,
            )
            rho, noise = result.fraction("A"), result.stderr("A") / result.fraction("A")
            growth = (rho[-1] ** (1 - q) - rho[-3] ** (1 - q)) / (times[-1] - times[-3])
            amplitudes.append(growth / ((q - 1) * q * lam))
            if net is not nets[0] and net is not rewired:
                continue
            name = f"q = {q}, {'correlated' if net is rewired else 'uncorrelated'}"
            k, collapsed = result.degree_values, ns.closed_forms.collapse(result, since=60)
            left.loglog(k, collapsed, ".", label=name)
            right.loglog(times, rho, "o-", ms=3)
            yield f"G/k, {name}", np.mean(collapsed / k), stats.sem(collapsed / k), "≈", 1
            power = np.array([np.log(rho[-1] / rho[-3]), np.hypot(noise[-1], noise[-3])]) / np.log(
                4
            )
            yield f"Power of t, {name}", *power, "≈", -1 / (q - 1)
        fit = stats.linregress(np.log(sizes), np.log(amplitudes[:-1]))
        yield f"Power of N in 𝒜, q = {q}", fit.slope, fit.stderr, "≈", (q + 1 - gamma) / 2
        moments = [net.moment(q) / net.moment(1) ** q for net in nets]
        yield (
            "The same in ⟨k^q⟩/⟨k⟩^q of these networks",
            np.polyfit(np.log(sizes), np.log(moments), 1)[0],
            0,
        )
    left.plot(k, k, "k", lw=1)
    left.set(xlabel="k", ylabel="G")
    left.legend()
    right.set(xlabel="time", ylabel="density")
