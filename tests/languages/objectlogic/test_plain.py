"""The short cut must give what the grammar gives."""

import random
from dataclasses import fields, is_dataclass

from mediator.languages.objectlogic.constants import Constants
from mediator.languages.objectlogic.plain import PlainReader
from mediator.logic.errors import Text
from tests.support.objectlogic import NAMES, document

TERMS = ["a", "B", "Zoë", "n_1", "exists", "notes", "0", "007", "1.50", '""', '"a, b. (c)]"', "?X", "?Y1"]
NEAR_MISSES = [
    "true",
    "not",
    "X",
    "?_",
    "-1",
    "1e3",
    "2d",
    "'q'",
    "geo#a",
    '"\\n"',
    '"a"@de',
    "a.b",
    "f(a)",
    "é\u0301",
]


def in_full(item):
    """Everything about an item, also what comparisons leave out."""
    if isinstance(item, tuple):
        return [in_full(each) for each in item]
    if is_dataclass(item):
        return type(item), [in_full(getattr(item, each.name)) for each in fields(item)]
    return repr(item)


def random_statement(chance):
    def term():
        return chance.choice(NEAR_MISSES if chance.random() < 0.03 else TERMS)

    def name():
        return chance.choice(TERMS[:6])

    def gap():
        return chance.choice(["", "", " ", "\n  "])

    def several(make):
        return ",".join(gap() + make() + gap() for _ in range(chance.randint(1, 3)))

    def atom():
        frame = f"[{several(lambda: name() + gap() + chance.choice(['->', ':']) + gap() + term())}]"
        parent = chance.choice([":", "::"]) + name()
        return chance.choice(
            [f"{name()}({several(term)})", term() + chance.choice([frame, parent, parent + frame])]
        )

    source = atom() + chance.choice(["", f"{gap()}:-{several(atom)}"]) + "."
    if chance.random() < 0.4:
        cut = chance.randrange(len(source))
        source = source[:cut] + chance.choice(["", *' ,.:-"()[]1']) + source[cut + chance.randint(0, 1) :]
    return source


def test_agreement_with_the_grammar():
    chance, taken = random.Random(11), 0
    for _ in range(5000):
        source = random_statement(chance)
        rules = tuple(PlainReader(Constants(Text("test.ol", source), NAMES)).rules(0, None))
        if rules and rules[-1].span.end == len(source):
            taken += 1
            assert in_full(rules) == in_full(document(source).rules), source
    assert taken > 1500


def test_large_files_mix_both_ways():
    lines = [f"p({n}, a)." if n % 7 else f"// note\np({n}, 'a')." for n in range(2000)]
    read = document("\n".join([":- module m.", *lines, "/** All. */ ?- p(?N, a)."]))
    assert read.rules == tuple(document(f"p({n}, a)@m.").rules[0] for n in range(2000))
    assert read.queries[0].description == "All."
