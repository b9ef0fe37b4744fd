"""Reading and writing network files, one module for each format."""
