"""Rule programs as plain data, and their text in ObjectLogic.

A term is an int, a Var, a Symbol, a str or a Box. Programs only ever hold the values of `UNIVERSE`.
"""

from dataclasses import dataclass, fields, is_dataclass

LARGEST = 4


@dataclass(frozen=True)
class Var:
    name: str


@dataclass(frozen=True)
class Symbol:
    name: str


@dataclass(frozen=True)
class Box:
    """The function term `box(n)`, for a number."""

    content: object


@dataclass(frozen=True)
class Atom:
    """A name that starts with `has` is written as a property, and one with `is` as a class."""

    name: str
    terms: tuple


@dataclass(frozen=True)
class Not:
    body: tuple


@dataclass(frozen=True)
class Or:
    branches: tuple


@dataclass(frozen=True)
class Compare:
    sign: str
    left: object
    right: object


@dataclass(frozen=True)
class Compute:
    """It holds only for results from 0 to LARGEST."""

    result: Var
    sign: str
    left: object
    right: object


@dataclass(frozen=True)
class Aggregate:
    """It holds only for results up to LARGEST. Only `groups` and `given` are shared with the rule."""

    result: Var
    function: str
    term: Var
    groups: tuple
    given: tuple
    body: tuple


@dataclass(frozen=True)
class Path:
    start: object
    name: str
    least: int
    most: int | None
    end: object


@dataclass(frozen=True)
class Rule:
    head: Atom
    body: tuple = ()


NUMBERS = tuple(range(LARGEST + 1))
TEXTS = ("s", "t")
UNIVERSE = (*NUMBERS, *TEXTS, *map(Symbol, "abc"), *map(Box, NUMBERS))


def parts(node):
    """The node and all that is in it."""
    yield node
    inner = [getattr(node, each.name) for each in fields(node)] if is_dataclass(node) else node
    for each in inner if isinstance(inner, tuple | list) else ():
        yield from parts(each)


def variables(node):
    return list(dict.fromkeys(each for each in parts(node) if isinstance(each, Var)))


def bound_by(body):
    """The variables that a conjunction gives a value, in order."""
    found = []
    for each in body:
        match each:
            case Atom() | Path():
                found += variables(each)
            case Compute():
                found.append(each.result)
            case Aggregate():
                found += [each.result, *each.groups]
            case Or():
                first, *others = map(bound_by, each.branches)
                found += [v for v in first if all(v in other for other in others)]
    return list(dict.fromkeys(found))


def text(node):
    match node:
        case tuple():
            return ", ".join(map(text, node))
        case Var(name):
            return f"?{name}"
        case Symbol(name):
            return name
        case str():
            return f'"{node}"'
        case Box(content):
            return f"box({text(content)})"
        case Atom(name, (subject, value)) if name.startswith("has"):
            return f"{text(subject)}[{name} -> {text(value)}]"
        case Atom(name, (member,)) if name.startswith("is"):
            return f"({text(member)}:{name})"
        case Atom(name, terms):
            return f"{name}({text(terms)})"
        case Not(body):
            return f"not ({text(body)})"
        case Or(branches):
            return f"({' ; '.join(map(text, branches))})"
        case Compare(sign, left, right):
            return f"{text(left)} {sign} {text(right)}"
        case Compute(result, sign, left, right):
            return f"{text(result)} := {text(left)} {sign} {text(right)}, 0 <= {text(result)} <= {LARGEST}"
        case Aggregate(result, function, term, groups, _, body):
            grouping = f"[{text(groups)}]" if groups else ""
            aggregate = f"{function}{{{text(term)}{grouping} | {text(body)}}}"
            return f"{text(result)} := {aggregate}, {text(result)} <= {LARGEST}"
        case Path(start, name, least, most, end):
            return f"{text(start)}[{name}{{{least},{most or '*'}}} -> {text(end)}]"
        case Rule(head, body):
            return f"{text(head)} :- {text(body)}." if body else f"{text(head)}."
    return str(node)
