"""The marks on answers that a check has shown to lie outside their theory."""

from mechrel.arrays import Tree

Doubts = dict[str, dict[str, str]]
"""For each event by its key, a few words for each kind of doubt."""


def doubt_entries(doubts: Doubts) -> Tree:
    """As summary.json has them, by section and name."""
    entries: Tree = {}
    for key, by_kind in doubts.items():
        section, _, name = key.partition(".")
        entries.setdefault(section, {})[name] = {"doubts": dict(by_kind)}
    return entries
