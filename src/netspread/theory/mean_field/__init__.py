"""The machinery of every theory that treats neighbours as independent."""
