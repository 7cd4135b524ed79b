"""What was typed in the shell: where it ends, and what kind of statement it is."""

from __future__ import annotations

import re

from mediator.logic.errors import ModelError, Text
from mediator.logic.names import Names

# What follows each command, and what it does.
COMMANDS = {
    "why": ("FACT", "shows a proof, down to stated facts and source rows"),
    "why-not": ("FACT", "shows the first condition that fails in each rule"),
    "explain": ("[--analyze] QUERY", "shows the plan of a query or a view"),
    "view": ("[NAME PARAM=VALUE ...]", "answers a view, or lists the views"),
    "remove": ("STATEMENT", "takes back a fact or a rule that was added"),
    "set": ("[OPTION VALUE]", "changes an option, or lists the options"),
    "help": ("", "shows this"),
    "quit": ("", "leaves, as does Ctrl-D"),
}
_ONE_LINE = ("view", "set", "help", "quit", "exit")
_COMMAND = rf"({'|'.join([*COMMANDS, 'exit'])})(?:\s+|\.?\Z)"
_COMMENT = r"//[^\n]*|/\*[\s\S]*?\*/"
# Dots and brackets inside these count for nothing.
_OPAQUE = rf'''"""[\s\S]*?"""|"(?!"")(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|<[^\s<>"]*>|({_COMMENT})'''
_GOES_ON = r"(?:[,;&|=<>]|[:?]-|\b(?:and|or|not))\Z"


def _bare(text: str) -> str:
    return re.sub(_OPAQUE, lambda found: " " if found[1] else "x", text).strip()


def split_command(statement: str) -> tuple[str, str]:
    """The command word, if the statement starts with one, and the rest."""
    statement = statement.strip() if _bare(statement) else ""
    found = re.match(_COMMAND, statement)
    return (found[1], statement[found.end() :]) if found else ("", statement)


def is_complete(statement: str) -> bool:
    """A command needs no dot. An empty line ends any statement, as some languages have no closing dot."""
    command, rest = split_command(statement)
    bare = _bare(rest)
    if command in _ONE_LINE or not bare:
        return bool(command) or "/**" not in statement
    if "/*" in bare or '"""' in bare:
        return False
    if not statement.rpartition("\n")[2].strip():
        return True
    if sum(map(bare.count, "([{")) > sum(map(bare.count, ")]}")):
        return False
    if re.search(r":-\s*parameter\b[^\n]*\Z", bare) and "?-" not in bare:
        return False
    return bare.endswith(".") or (bool(command) and not re.search(_GOES_ON, bare))


def is_addition(statement: str, names: Names) -> bool:
    """Whether it states facts, rules, constraints or prefixes. All else is a query, in whatever language."""
    from mediator.languages.objectlogic import parse_document
    from mediator.logic.rules import TRUE
    from mediator.logic.traversal import variables

    bare = _bare(statement)
    if "?-" in bare:
        return False
    if re.search(r":-\s|!-", bare):
        return True
    try:
        rules = parse_document(Text("input", statement), names).rules
    except ModelError:
        return False
    is_fact = not any(variables(head) for rule in rules for head in rule.heads)
    return is_fact or (":-" in bare and any(rule.body != TRUE for rule in rules))
