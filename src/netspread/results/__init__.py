"""What every method returns."""
