"""Tells from an operation's name whether it only reads. When in doubt, it does not."""

from __future__ import annotations

import re

_READING = frozenset(
    {
        *("get", "list", "find", "search", "lookup", "look", "query", "read", "fetch", "retrieve"),
        *("describe", "count", "show", "view", "browse", "select", "is", "has", "exists", "calculate"),
    }
)
# `CustomerLookup` reads, but `SaveSearch` and `DeleteList` show why most of these words prove nothing there.
_READING_AT_THE_END = frozenset({"get", "lookup"})
_CHANGING = frozenset(
    {
        *("add", "cancel", "clear", "create", "delete", "disable", "drop", "edit", "enable", "insert"),
        *("modify", "purge", "put", "register", "remove", "reset", "save", "send", "set", "submit", "update"),
    }
)
_JOINING = frozenset({"and", "or", "then"})
# `GetNext` takes an item off a queue, and `GetLock` holds it against others.
_TAKING = frozenset({"next", "new", "lock"})


def reads_as_lookup(name: str) -> bool:
    words = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]
    if words[:1] == ["do"]:
        words = words[1:]
    if not words:
        return False
    if words[0] not in _READING:
        return words[-1] in _READING_AT_THE_END and not (_CHANGING | _JOINING).intersection(words)
    if _TAKING.intersection(words[1:2]) or words[-2:] == ["for", "update"]:
        return False
    # After `By` come criteria, as in `FindByNameAndCity`; before it, `And` may bring a second verb.
    action = words[: words.index("by")] if "by" in words else words
    return not _JOINING.intersection(words if _CHANGING.intersection(words) else action)
