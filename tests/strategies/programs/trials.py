"""Runs one seed's program under every strategy, and shrinks it if an answer is wrong.

`python -m tests.strategies.programs.trials FIRST LAST` tries more seeds than the tests do.
"""

import sys
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import mediator
from mediator.planner.strategies import STRATEGIES
from tests.strategies.programs.generator import STORED, Generator
from tests.strategies.programs.oracles import by_alternating_fixpoint, by_clingo
from tests.strategies.programs.syntax import Box, Rule, Symbol, bound_by, text, variables
from tests.support.answers import row_set
from tests.support.workspaces import run_sql, write

KINDS = ("stratified", "well-founded", "stratified in SQL", "well-founded in SQL")
_QUERIES = 2


@dataclass(frozen=True)
class Trial:
    kind: str
    rules: tuple
    queries: tuple
    strategies: tuple = STRATEGIES

    def __str__(self):
        return "\n".join([*map(text, self.rules), *(f"?- {text(each)}." for each in self.queries)])

    def failure(self):
        """The trial of just the first query and strategy that go wrong, and what does; or None."""
        with self._connected() as m:
            for query in self.queries:
                wanted = [{tuple(map(_plain, row)) for row in each} for each in self.expected(query)]
                columns = text(tuple(bound_by(query)))
                asked = (f"@{{options[outorder({columns})]}}" if columns else "") + f"?- {text(query)}."
                for strategy in self.strategies:
                    if problem := _problem(m, asked, strategy, *wanted):
                        return replace(self, queries=(query,), strategies=(strategy,)), problem
        return None

    def smaller(self):
        for index, rule in enumerate(self.rules):
            before, after = self.rules[:index], self.rules[index + 1 :]
            if rule.body or rule.head.name not in ("num", "boxed"):
                yield replace(self, rules=(*before, *after))
            for position in range(len(rule.body) if len(rule.body) > 1 else 0):
                body = rule.body[:position] + rule.body[position + 1 :]
                if set(bound_by(rule.body)) & set(variables((rule.head, body))) <= set(bound_by(body)):
                    yield replace(self, rules=(*before, Rule(rule.head, body), *after))

    def expected(self, query):
        """The true and the undefined answers."""
        if self.kind.startswith("stratified"):
            return by_clingo(self.rules, query), set()
        return by_alternating_fixpoint(self.rules, query)

    @contextmanager
    def _connected(self):
        stored = [each for each in self.rules if self.kind.endswith("SQL") and each.head.name in STORED]
        program = "\n".join(text(each) for each in self.rules if each not in stored)
        with tempfile.TemporaryDirectory() as folder:
            if self.kind.endswith("SQL"):
                _store(Path(folder), [each.head for each in stored])
            with mediator.connect(write(Path(folder), {"ontologies/program.ol": program})) as m:
                yield m


def _store(folder, facts):
    script, mappings = [], []
    for name, arity in STORED.items():
        columns = [f"c{index}" for index in range(arity)]
        script.append(f"CREATE TABLE {name} ({', '.join(f'{each} INTEGER' for each in columns)})")
        head = "?c0[hasLink -> ?c1]" if name == "hasLink" else f"{name}(?{', ?'.join(columns)})"
        mappings.append(f"{head} :- ?_:{name}[{', '.join(f'{each} -> ?{each}' for each in columns)}]@db.")
    script += [f"INSERT INTO {each.name} VALUES ({text(each.terms)})" for each in facts]
    run_sql(folder / "db.db", f"BEGIN; {'; '.join(script)}; COMMIT")
    connector = 'kind = "sql"\nurl = "sqlite:///db.db"\n'
    write(folder, {"connectors/db.toml": connector, "mappings/db.ol": "\n".join(mappings)})


def _plain(value):
    if isinstance(value, Box):
        return f"box/{value.content}"
    return value.name if isinstance(value, Symbol) else value


def _problem(m, query, strategy, true, undefined):
    try:
        result = m.query(query, strategy=strategy)
        if (found := row_set(result)) != true:
            return f"true answers: missing {true - found}, extra {found - true}"
        if undefined or any("undefined" in each for each in result.warnings):
            found = row_set(m.query(query, strategy=strategy, undefined=True))
            if found != undefined:
                return f"undefined answers: missing {undefined - found}, extra {found - undefined}"
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return None


def report(seed, strategies=STRATEGIES):
    """Nothing if all is well, or else the smallest program found that goes wrong in the same way."""
    kind = KINDS[seed % len(KINDS)]
    generator = Generator(f"{kind} {seed}", kind.startswith("stratified"), kind.endswith("SQL"))
    rules = (*generator.rules(), *generator.facts())
    trial = Trial(kind, rules, (), strategies)
    # Most random queries have no answer, which a faulty engine finds just as easily.
    queries = [generator.query() for _ in range(5 * _QUERIES)]
    queries.sort(key=lambda query: [not each for each in reversed(trial.expected(query))])
    failure = replace(trial, queries=tuple(queries[:_QUERIES])).failure()
    if failure is None:
        return ""
    trial, problem = failure
    skipped = 0
    while candidates := list(trial.smaller())[skipped:]:
        failure = candidates[0].failure()
        if failure and failure[1].partition(":")[0] == problem.partition(":")[0]:
            trial, problem = failure
        else:
            skipped += 1
    return f"{kind}, seed {seed}, {trial.strategies[0]}: {problem}\n{trial}"


if __name__ == "__main__":
    for number in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        print(report(number) or f"{number} agrees", flush=True)
