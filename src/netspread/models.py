"""The catalogue of ready-made models."""

from netspread.model.catalogue import contact_process, rumour, seair, seir, si, sir, sirs, sis
from netspread.model.reaction_catalogue import branching_annihilating, diffusion_annihilation

__all__ = [
    "branching_annihilating",
    "contact_process",
    "diffusion_annihilation",
    "rumour",
    "seair",
    "seir",
    "si",
    "sir",
    "sirs",
    "sis",
]
