"""Network generators."""
