"""The name of something built by a call: the call itself."""

from typing import Any


def call_name(function: str, **arguments: Any) -> str:
    """The call as text, without the arguments that are None.

    >>> call_name("erdos_renyi", n=10, mean_degree=4.0, seed=None)
    'erdos_renyi(n=10, mean_degree=4)'
    """
    given = {name: value for name, value in arguments.items() if value is not None}
    shown = (f"{name}={repr(value).removesuffix('.0')}" for name, value in given.items())
    return f"{function}({', '.join(shown)})"
