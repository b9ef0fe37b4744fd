"""Network generators, one family a file. `netspread.networks` is their public face."""
