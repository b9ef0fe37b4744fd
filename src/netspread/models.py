"""The catalogue of ready-made models."""

from netspread.model.catalogue import contact_process, rumour, seair, seir, si, sir, sirs, sis
from netspread.model.ordering_catalogue import (
    annihilation,
    glauber,
    majority,
    threshold_contagion,
    voter,
)
from netspread.model.reaction_catalogue import branching_annihilating, diffusion_annihilation

__all__ = [
    "annihilation",
    "branching_annihilating",
    "contact_process",
    "diffusion_annihilation",
    "glauber",
    "majority",
    "rumour",
    "seair",
    "seir",
    "si",
    "sir",
    "sirs",
    "sis",
    "threshold_contagion",
    "voter",
]
