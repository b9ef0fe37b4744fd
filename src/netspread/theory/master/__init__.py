"""The master equation: the law of the whole network's configuration, with no closure."""
