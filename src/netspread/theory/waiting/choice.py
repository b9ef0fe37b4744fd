"""What becomes of a level of theory when a model has waiting times."""

from netspread.model.rules import Rules
from netspread.model.stages import why_not_staged
from netspread.theory.contract import Level
from netspread.theory.waiting.disease import why_not_simple
from netspread.theory.waiting.general import general_level
from netspread.theory.waiting.staging import staged_level


def with_waiting_times(level: Level, rules: Rules, task: str | None) -> Level | str:
    """The level in the form that takes these rules, or why there is none."""
    reason = why_not_staged(rules)
    if reason is None:
        return staged_level(level)
    general = general_level(level)
    if general is None or task in ("course", "equations"):
        return reason
    needs = why_not_simple(rules)
    return f"{reason}; or else {needs}" if needs else general
