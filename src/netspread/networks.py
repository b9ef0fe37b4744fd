"""Network generators. The random ones take ``seed=``, and ``net.name`` repeats the call."""

from netspread.network.generators.fixed import complete, lattice, star
from netspread.network.generators.given_degrees import configuration, power_law, random_regular
from netspread.network.generators.growth import barabasi_albert
from netspread.network.generators.independent import erdos_renyi, watts_strogatz

# Generators only: the command line accepts a call to any name listed here.
__all__ = [
    "barabasi_albert",
    "complete",
    "configuration",
    "erdos_renyi",
    "lattice",
    "power_law",
    "random_regular",
    "star",
    "watts_strogatz",
]
