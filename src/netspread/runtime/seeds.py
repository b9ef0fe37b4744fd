"""From the user's seed to the key that kernels draw their streams from."""

import secrets

import numpy as np

from netspread.errors import whole_number

Seed = int | np.random.Generator | None


def resolve_seed(seed: Seed) -> int:
    """The integer that repeats this call: as given, drawn from a generator, or fresh."""
    if seed is None:
        return secrets.randbits(48)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**48))
    return whole_number("seed", seed)


def stream_key(seed: int, *branch: int) -> np.ndarray:
    """Four well-mixed words. Each `branch` (a point of a sweep, say) is independent."""
    return np.random.SeedSequence(seed, spawn_key=branch).generate_state(4, np.uint64)
