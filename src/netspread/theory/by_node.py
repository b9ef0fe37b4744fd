"""Which levels of theory take rates that differ between nodes."""

from netspread.model.rules import Rules, Timed, differs_by_node
from netspread.model.stages import why_not_staged
from netspread.theory.contract import Level

_NODE_LEVELS = {
    "continuous": ("qmf", "pair", "message_passing", "exact"),
    "discrete": ("qmf", "exact"),
}


def why_not_by_node(level: Level, rules: Rules, task: str | None) -> str | None:
    """No level averages such rates: the mean of a rate gives the wrong threshold."""
    if not differs_by_node(rules):
        return None
    if task == "equations":
        return "its printed equations have one rate for all nodes, and this model's differ"
    if level.name not in _NODE_LEVELS[level.clock]:
        return "it needs the same rates at every node, and this model's differ"
    if isinstance(rules, Timed) and (reason := why_not_staged(rules)):
        return f"with rates that differ between nodes, {reason}"
    return None
