"""The catalogue of ready-made models."""

from netspread.model.catalogue import contact_process, rumour, seair, seir, si, sir, sirs, sis

__all__ = ["contact_process", "rumour", "seair", "seir", "si", "sir", "sirs", "sis"]
