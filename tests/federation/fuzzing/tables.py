"""Random tables, and the SQL that makes them."""

import unicodedata
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

VALUES = {
    "integer": [1, 1, 2, 2, 3, 4, 0, -1, 10],
    "text": ["a", "a", "A", "a ", "b", "B", "", "1", "2", "01", "1-2", "2-1", "-1", "é", "a/b", "%", "o'k"],
    "decimal": [Decimal(each) for each in ("1", "2", "2.5", "2.5", "0.1", "0.2", "0", "-1.25", "10.05")],
    "date": [date(2020, 2, 29), date(2020, 3, 1), date(2020, 3, 1), date(1999, 12, 31), date(2031, 1, 1)],
}
_SQL_TYPES = {"integer": "INTEGER", "text": "VARCHAR(40)", "decimal": "DECIMAL(8,2)", "date": "DATE"}
_KINDS = ["integer"] * 4 + ["text"] * 4 + ["decimal", "decimal", "date"]


@dataclass(eq=False)
class Table:
    name: str
    kinds: dict
    ignores_case: bool = False
    key: tuple = ()
    # A unique key whose columns may be NULL.
    unique: tuple = ()
    reference: tuple = ()
    parent: "Table | None" = None
    rows: list = field(default_factory=list)
    view: str | None = None

    def script(self, database):
        if self.view:
            return f"CREATE VIEW {self.name} AS {self.view};"
        types = _SQL_TYPES | ({"text": database.case_insensitive_text} if self.ignores_case else {})
        parts = [
            f"{name} {types[kind]}{' NOT NULL' * (name in self.key)}" for name, kind in self.kinds.items()
        ]
        parts += [f"PRIMARY KEY ({', '.join(self.key)})"] if self.key else []
        parts += [f"UNIQUE ({', '.join(self.unique)})"] if self.unique else []
        if self.parent:
            target = f"{self.parent.name} ({', '.join(self.parent.key)})"
            parts.append(f"FOREIGN KEY ({', '.join(self.reference)}) REFERENCES {target}")
        rows = (
            f"INSERT INTO {self.name} VALUES ({', '.join(map(_sql, row.values()))});" for row in self.rows
        )
        return f"CREATE TABLE {self.name} ({', '.join(parts)}); {' '.join(rows)}"

    def turtle(self, base):
        """The rows as a graph that answers the same frames as the table does."""
        lines = [f"@prefix : <{base}> ."]
        for number, row in enumerate(self.rows):
            facts = [f":{name} {_literal(value)}" for name, value in row.items() if value is not None]
            facts += [
                f":ref_{'_'.join(self.reference)} :{self.parent.name}_{index}"
                for index, target in enumerate(self.parent.rows if self.parent else ())
                if [row[name] for name in self.reference] == [target[name] for name in self.parent.key]
            ]
            lines.append(f":{self.name}_{number} {' ; '.join([f'a :{self.name}', *facts])} .")
        return "\n".join(lines)


def _literal(value):
    datatype = {int: "integer", str: "string", Decimal: "decimal", date: "date"}[type(value)]
    return f'"{value}"^^<http://www.w3.org/2001/XMLSchema#{datatype}>'


def _sql(value):
    if isinstance(value, str | date):
        return "'" + str(value).replace("'", "''") + "'"
    return "NULL" if value is None else str(value)


def _folded(row, names):
    """What a database that ignores case, accents and trailing spaces takes the values for."""
    return [
        unicodedata.normalize("NFD", str(row[name])).encode("ascii", "ignore").lower().rstrip()
        for name in names
    ]


def _fill(table, random):
    for _ in range(random.choice([0, 4, 6, 8, 8, 10, 12, 12])):
        row = {
            name: None if name not in table.key and random.random() < 0.2 else random.choice(VALUES[kind])
            for name, kind in table.kinds.items()
        }
        if table.parent:
            target = random.choice([*table.parent.rows * 3, {}])
            row |= {
                own: target.get(other) for own, other in zip(table.reference, table.parent.key, strict=True)
            }
        keys = [key for key in (table.key, table.unique) if key and None not in map(row.get, key)]
        if not any(_folded(row, key) == _folded(old, key) for key in keys for old in table.rows):
            table.rows += [row] * (1 if keys else random.choice([1, 1, 2]))


def random_tables(random, prefix):
    tables = []
    ignores_case = random.random() < 0.5
    for number in range(random.randint(2, 4)):
        kinds = {name: random.choice(_KINDS) for name in "abcd"} | {"a": random.choice(["integer", "text"])}
        table = Table(f"{prefix}t{number}", kinds, ignores_case)
        table.key = random.choice([(), ("a",), ("a",), ("a",), ("a", "b")])
        table.unique = random.choice([(), (), ("c",), ("c", "d")])
        tables.append(table)
        parents = [each for each in tables if each.key]
        if parents and random.random() < 0.7:
            table.parent = random.choice(parents)
            table.reference = tuple(f"p{name}" for name in table.parent.key)
            kinds |= {f"p{name}": table.parent.kinds[name] for name in table.parent.key}
        _fill(table, random)
    if random.random() < 0.5:
        base, names = random.choice(tables), random.sample("abcd", 3)
        rows = [{name: row[name] for name in names} for row in base.rows if row[names[0]] is not None]
        select = f"SELECT {', '.join(names)} FROM {base.name} WHERE {names[0]} IS NOT NULL"
        tables.append(Table(f"{prefix}v", {name: base.kinds[name] for name in names}, rows=rows, view=select))
    return tables
