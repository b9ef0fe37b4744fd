"""The usual models of opinions, and of walkers that are one to a node."""

from netspread.errors import real_number
from netspread.model.count_model import CountModel
from netspread.model.model import Model


def voter(rate: float = 1.0, *, clock: str = "continuous") -> Model:
    """At `rate`, each node picks a neighbour and takes its state, Down or Up."""
    text = "Down + Up -> Up + Up : rate per Down; Up + Down -> Down + Down : rate per Up"
    return Model(text, clock=clock, rate=rate)


def annihilation(rate: float = 1.0, *, clock: str = "continuous") -> Model:
    """A + A → ∅: particles (A) hop at `rate` to a neighbour. Two that meet leave it empty, E."""
    text = "A + E -> E + A : rate per A; A + A -> E + E : rate per A"
    return Model(text, clock=clock, rate=rate)


def glauber(temperature: float = 0.0, *, clock: str = "continuous") -> CountModel:
    """Ising spins, Down or Up, each drawn afresh at rate 1 given its neighbours (coupling 1).

    At zero temperature a spin follows the majority of its neighbours, and a tie is a fair coin.
    """
    text = (
        "Down -> Up : step(2*(Up - Down), temperature); "
        "Up -> Down : step(2*(Down - Up), temperature)"
    )
    return CountModel(text, clock=clock, temperature=real_number("temperature", temperature, 0))


def majority(noise: float = 0.0, tie: float = 0.5, *, clock: str = "continuous") -> CountModel:
    """At rate 1 a node follows most of its neighbours or, with chance `noise`, opposes them.

    In a tie it changes with chance `tie`: ½ is the majority-vote model, and 0 the strict rule.
    """
    line = "{0} -> {1} : (1 - noise)*above({1}, {0}) + noise*above({0}, {1}) + tie*equal({0}, {1})"
    text = f"{line.format('Down', 'Up')}; {line.format('Up', 'Down')}"
    noise, tie = real_number("noise", noise, 0, 1), real_number("tie", tie, 0, 1)
    return CountModel(text, clock=clock, noise=noise, tie=tie)


def threshold_contagion(theta: float, least: float = 1, *, clock: str = "continuous") -> CountModel:
    """S becomes I for good, at rate 1, once a share `theta` of its neighbours are, and `least`."""
    theta, least = real_number("theta", theta, 0, 1), real_number("least", least, 0)
    text = "S -> I : at_least(I, max(theta*k, least))"
    return CountModel(text, clock=clock, theta=theta, least=least)
