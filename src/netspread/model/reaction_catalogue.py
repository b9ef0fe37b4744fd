"""The usual reactions among any number of particles on a node."""

from netspread.errors import whole_number
from netspread.model.reactions import Reactions, side_of

__all__ = ["branching_annihilating", "diffusion_annihilation"]


def branching_annihilating(
    lam: float,
    mu: float,
    *,
    p: int = 2,
    q: int = 2,
    diffusion: float = 1.0,
    clock: str = "continuous",
) -> Reactions:
    """Walkers that vanish `q` at a time at rate `lam`, and have `p` offspring at rate `mu`."""
    family = side_of(whole_number("p", p, least=1) + 1, "A", "p + 1")
    text = f"{side_of(q, 'A', 'q')} -> 0 : lam; A -> {family} : mu"
    return Reactions(text, diffusion=diffusion, clock=clock, lam=lam, mu=mu)


def diffusion_annihilation(
    lam: float, *, q: int = 2, diffusion: float = 1.0, clock: str = "continuous"
) -> Reactions:
    """Walkers that vanish `q` at a time at rate `lam` when they share a node."""
    text = f"{side_of(q, 'A', 'q')} -> 0 : lam"
    return Reactions(text, diffusion=diffusion, clock=clock, lam=lam)
