"""Questions that need both simulation and theory."""
