"""What a program means, by clingo and by the alternating fixpoint. Neither uses any of Mediator."""

from collections import defaultdict
from itertools import count

import clingo

from tests.strategies.programs.syntax import (
    LARGEST,
    UNIVERSE,
    Aggregate,
    Atom,
    Box,
    Compare,
    Compute,
    Not,
    Or,
    Path,
    Rule,
    Symbol,
    Var,
    bound_by,
    variables,
)


class _Translation:
    """Nested formulas get predicates of their own (Lloyd-Topor), over all values of shared variables."""

    def __init__(self, rules):
        self.lines = [f"value({_term(each)})." for each in UNIVERSE] + [f"integer(0..{LARGEST})."]
        self._numbers = count()
        for rule in rules:
            self._define(rule.head, rule.body, [])

    def _define(self, head, body, given):
        ranged = [Atom("value", (each,)) for each in given if each not in bound_by(body)]
        bound, literals = list(given), []
        for each in (*ranged, *body):
            literals.append(self._literal(each, bound))
            bound += bound_by([each])
        self.lines.append(f"{_atom(head)} :- {', '.join(literals) or '#true'}.")

    def _helper(self, terms):
        return Atom(f"helper{next(self._numbers)}", tuple(dict.fromkeys(terms)))

    def _literal(self, node, bound):
        shared = [each for each in variables(node) if each in bound]
        match node:
            case Not(body):
                self._define(head := self._helper(shared), body, shared)
                return f"not {_atom(head)}"
            case Or(branches):
                head = self._helper([*shared, *bound_by([node])])
                for branch in branches:
                    self._define(head, branch, shared)
                return _atom(head)
            case Compare(sign, left, right):
                ordered = "" if sign in ("=", "!=") else f", integer({_term(left)})"
                return f"{_term(left)} {sign} {_term(right)}{ordered}"
            case Compute(result, sign, left, right):
                a, b, c = map(_term, (left, right, result))
                return f"integer({a}), integer({b}), integer({c}), {c} = {a} {sign} {b}"
            case Aggregate():
                return self._aggregate(node)
            case Path():
                return self._path(node)
        return _atom(node)

    def _aggregate(self, node):
        self._define(solution := self._helper(variables(node.body)), node.body, list(node.given))
        head = self._helper([node.result, *node.groups, *node.given])
        counted = ",".join(map(_term, [node.term, *(solution.terms if node.function == "sum" else ())]))
        keys = [f"value({_term(each)})" for each in head.terms[1:]]
        if node.groups:
            keys.append(f"0 < #count{{1 : {_atom(solution)}}}")
        result = _term(node.result)
        total = f"{result} = #{node.function}{{{counted} : {_atom(solution)}}}"
        self.lines.append(f"{_atom(head)} :- {', '.join([*keys, total])}, integer({result}).")
        return _atom(head)

    def _path(self, node):
        walk, found = self._helper([]).name, self._helper([]).name
        longest = node.most or node.least + 1
        self.lines += [
            f"{walk}(X,X,0) :- value(X).",
            f"{walk}(X,Z,N+1) :- {walk}(X,Y,N), {node.name}(Y,Z), N < {longest}.",
            f"{found}(X,Y) :- {walk}(X,Y,N), N >= {node.least}.",
        ]
        if node.most is None:
            self.lines.append(f"{found}(X,Z) :- {found}(X,Y), {node.name}(Y,Z).")
        return _atom(Atom(found, (node.start, node.end)))


def _term(term):
    match term:
        case Var(name) | Symbol(name):
            return name
        case Box(content):
            return f"box({_term(content)})"
    return f'"{term}"' if isinstance(term, str) else str(term)


def _atom(atom):
    return f"{atom.name}({','.join(map(_term, atom.terms))})"


def _value(symbol):
    if symbol.type is clingo.SymbolType.Function:
        return Box(_value(symbol.arguments[0])) if symbol.arguments else Symbol(symbol.name)
    return symbol.number if symbol.type is clingo.SymbolType.Number else symbol.string


def _grounded(rules, query, observer=None):
    control = clingo.Control(["--warn=none"])
    if observer:
        control.register_observer(observer, replace=True)
    program = _Translation([*rules, Rule(Atom("answer", tuple(bound_by(query))), query)])
    control.add("\n".join(program.lines))
    control.ground()
    return control


def _answers(symbols):
    return {tuple(map(_value, each.arguments)) for each in symbols if each.name == "answer"}


def by_clingo(rules, query):
    """The answers in the one model of a stratified program."""
    models = []
    _grounded(rules, query).solve(on_model=lambda model: models.append(_answers(model.symbols(atoms=True))))
    return models[0]


class _GroundRules:
    def __init__(self):
        self.rules = []

    def rule(self, choice, head, body):
        assert not choice
        self.rules.append(
            (head[0], {each for each in body if each > 0}, {-each for each in body if each < 0})
        )

    def weight_rule(self, *_):
        raise AssertionError("an aggregate reads something undefined")

    def least_model(self, assumed):
        """What follows if `not a` holds for exactly the atoms that are not assumed."""
        waiting, model = defaultdict(list), set()
        usable = [(head, set(needs)) for head, needs, denied in self.rules if denied.isdisjoint(assumed)]
        for head, needs in usable:
            for atom in needs:
                waiting[atom].append((head, needs))
        pending = [head for head, needs in usable if not needs]
        for atom in pending:
            model.add(atom)
            for head, needs in waiting.pop(atom, ()):
                needs.discard(atom)
                pending += [] if needs else [head]
        return model


def by_alternating_fixpoint(rules, query):
    """The true and the undefined answers. clingo only instantiates the rules."""
    ground = _GroundRules()
    control = _grounded(rules, query, ground)
    atoms = {each.literal: each.symbol for each in control.symbolic_atoms}
    true, before = set(), None
    while true != before:
        possible = ground.least_model(true)
        before, true = true, ground.least_model(possible)
    return tuple(
        _answers(atoms[each] for each in chosen if each in atoms) for chosen in (true, possible - true)
    )
