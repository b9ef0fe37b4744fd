"""Linear stability: whether a few particles multiply in a background that lacks them."""

import functools
from typing import Any

import numpy as np
from scipy import sparse

from netspread.errors import NetspreadError, listing, unknown
from netspread.model.expression import normal_name
from netspread.model.model import Model
from netspread.model.reactions import Reactions, scheme_of
from netspread.model.scheme import Scheme
from netspread.network.degrees import DegreeDistribution
from netspread.network.perron import leading_eigenvalue
from netspread.results.threshold import Curve, Threshold, limit_value
from netspread.scenario.particles import Habitat, resolve_start, resolve_subjects
from netspread.theory.particles.field import Field, transport
from netspread.theory.particles.verbs import ASSUMPTIONS, at_rest, check_method
from netspread.theory.roots import find_crossing

# A growth rate below this share of the fastest rate cannot be told from none.
_ROUNDING = 1e-11
_CURVE_POINTS = 40


class _Invasion:
    def __init__(self, model: Reactions, habitat: Habitat, method: str, initial: Any) -> None:
        self._net = habitat.net
        self._moves = transport(method, habitat)
        self.start = resolve_start(model.states, habitat, initial, whole=False)
        self._densities = self._moves.densities(habitat, self.start)
        self._background = scheme_of(model).closure(self._densities.sum(axis=1) > 0)
        self._spreaders = np.flatnonzero(scheme_of(model).spreaders(self._background))
        self._rests: dict[bytes, np.ndarray] = {}
        if not self._spreaders.size:
            present = listing(np.array(model.states)[self._background]) or "nothing"
            raise NetspreadError(
                f"No lone particle can multiply in a background of {present}, so there is no "
                "threshold. Name the background alone, as in initial={'S': 10.0}."
            )

    def growth(self, model: Any) -> tuple[float, float]:
        """The leading eigenvalue, and the largest rate that went into it."""
        scheme, chosen = scheme_of(model), self._spreaders
        slopes = Field(scheme, self._moves).local_slopes(self._at_rest(scheme))
        slopes = slopes[np.ix_(chosen, chosen)]
        # Hops conserve particles, so if all nodes multiply them alike the links do not matter.
        if np.allclose(slopes, slopes[..., :1], rtol=1e-13, atol=0):
            matrix = sparse.csr_array(slopes[..., 0])
        else:
            self._refuse_unbounded()
            hops = self._moves.arriving.matrix() - sparse.diags_array(self._moves.leaving)
            local = sparse.block_array([[sparse.diags_array(s) for s in row] for row in slopes])
            matrix = local + sparse.kron(sparse.diags_array(scheme.diffusion[chosen]), hops)
        return leading_eigenvalue(matrix), float(abs(matrix).max())

    def margin(self, model: Any) -> float:
        return self.growth(model)[0]

    def _at_rest(self, scheme: Scheme) -> np.ndarray:
        rates = scheme.rates * scheme.among(self._background)
        hops = scheme.diffusion * self._background
        # Without reactions, how fast the background spreads out does not change where it ends.
        hops = hops if rates.any() else np.sign(hops)
        key = np.append(rates, hops).tobytes()
        if key not in self._rests:
            field = Field(scheme._replace(rates=rates, diffusion=hops), self._moves)
            self._rests[key] = at_rest(field, self._densities)
        return self._rests[key]

    def _refuse_unbounded(self) -> None:
        law = self._net
        bounded = not isinstance(law, DegreeDistribution) or law.family == "table"
        if not bounded and not np.isfinite(law.parameters.get("k_max") or np.inf):
            raise NetspreadError(
                "This threshold is set by the most crowded nodes, and the distribution has no "
                "largest degree. Give it a k_max, or use a network."
            )


def particle_threshold(
    model: Model,
    net: Any,
    *,
    vary: str = "beta",
    method: str,
    initial: Any = None,
    precision: Any = None,
    seed: Any = None,
    workers: Any = None,
) -> Threshold:
    """Where the state without the multiplying species loses its stability.

    `initial` gives the background, which first comes to rest: by default an empty network, or a
    wholly susceptible metapopulation. As for any theory, the last three arguments are ignored.
    """
    model, habitat = resolve_subjects(model, net)
    check_method(method, habitat)
    name = normal_name(vary) if isinstance(vary, str) else repr(vary)
    if name not in model.parameters:
        raise unknown("parameter to vary", vary, model.parameters)
    invasion = _Invasion(model, habitat, method, {} if initial is None else initial)
    value, above = find_crossing(invasion.margin, model, name)
    centre = abs(model.parameters[name]) or 0.5
    if value is not None and not any(_around(invasion, model, name, value)):
        value, above = None, max(_around(invasion, model, name, centre)) > 0
    spreads: Any = "above" if above else "below"
    if value is None:
        spreads = "always" if above else "never"
        near = _around(invasion, model, name, centre)
        value = limit_value(int(np.sign(near[-1] - near[0])), above)
    settings, notes = habitat.described(model)
    return Threshold(
        model=model,
        network=habitat.net,
        method=method,
        vary=name,
        value=value,
        spreads=spreads,
        growth_rate=invasion.margin(model),
        assumption=ASSUMPTIONS[method],
        settings=settings | {"initial": invasion.start.given},
        notes=notes,
        _curve=functools.partial(_curve, invasion, model, name, value, centre),
    )


def _growths(invasion: _Invasion, model: Model, vary: str, values: Any) -> dict[float, float]:
    """At those values that the model allows, and 0 where lost in rounding."""
    found = {}
    for value in values:
        try:
            varied = model.with_parameters(**{vary: value})
        except NetspreadError:
            continue
        growth, fastest = invasion.growth(varied)
        found[value] = growth if abs(growth) > _ROUNDING * fastest else 0.0
    return found


def _around(invasion: _Invasion, model: Model, vary: str, value: float) -> list[float]:
    return list(_growths(invasion, model, vary, (value / 2, value, value * 2)).values()) or [0.0]


def _curve(invasion: _Invasion, model: Model, vary: str, critical: float, usual: float) -> Curve:
    centre = critical if 0 < critical < np.inf else usual
    found = _growths(invasion, model, vary, np.linspace(centre / 4, 2 * centre, _CURVE_POINTS))
    return Curve("early growth rate", np.array(list(found)), np.array(list(found.values())))
