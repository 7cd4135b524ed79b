"""Definitions in, Arrow tables out: fetches and encodes a program's inputs, evaluates it, and decodes."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import pyarrow as pa

from mediator.algebra.arrow import arrow_schema
from mediator.algebra.expressions import Col
from mediator.algebra.plans import Columns, Definition, Mode, Plan, Select
from mediator.engine.arrays.alternation import well_founded
from mediator.engine.arrays.batching import Batches
from mediator.engine.arrays.encoding import Numbering, Slot
from mediator.engine.arrays.evaluation import Evaluator
from mediator.engine.arrays.keys import Ids, UnsuitableError, pack, unpack
from mediator.engine.arrays.translation import Defined, Program, Stated
from mediator.engine.database import Relation
from mediator.engine.progress import Progress
from mediator.logic.errors import ModelError
from mediator.logic.types import Type

if TYPE_CHECKING:
    from mediator.engine.execution import Execution

# A fact is held as a key, in a set, in an index or two, and for a moment once more while these grow.
_BYTES_PER_FACT = 64
_MEMORY_IF_UNKNOWN = 8 << 30
_DECODED_ROWS = 1 << 20


def evaluated(
    definitions: Sequence[Definition],
    execution: Execution,
    outer: Mapping[str, Relation],
    progress: Progress,
    joins_inputs: bool = False,
) -> dict[str, Relation] | None:
    """The definitions' final rows, or None if they are not for arrays.

    A rule without recursion is left to DuckDB if that holds one of its inputs, unless `joins_inputs`.
    """

    def joins_here(plan: Plan) -> bool:
        return execution.in_memory(plan, outer) is not None

    # What may be negated when rows are missing is decided where SQL is written.
    if execution.context.gaps:
        return None
    facts_before = progress.facts
    try:
        program = Program(definitions, None if joins_inputs else joins_here)
        run = _Run(program, execution, outer, progress)
        run.evaluate()
    except UnsuitableError:
        progress.facts = facts_before
        return None
    return {each.name: run.result(program.defined[each.name]) for each in definitions}


def _most_rows(memory: str | None) -> int:
    if found := re.fullmatch(r"(?i)([\d.]+) ?([KMGT])i?B", memory or ""):
        available = float(found[1]) * 1000 ** ("KMGT".index(found[2].upper()) + 1)
    elif hasattr(os, "sysconf"):
        available = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2
    else:
        available = _MEMORY_IF_UNKNOWN / 2
    return int(available / _BYTES_PER_FACT)


class _Run:
    def __init__(
        self, program: Program, execution: Execution, outer: Mapping[str, Relation], progress: Progress
    ) -> None:
        self._program = program
        self._execution = execution
        self._outer = outer
        self._progress = progress
        self._room = _most_rows(execution.limits.memory)
        self._relations: list[Stated | Defined] = [*program.stated.values(), *program.defined.values()]
        roots = dict.fromkeys(slot.root for each in self._relations for slot in each.slots)
        self._numberings = {root: Numbering(root) for root in roots}

    def evaluate(self) -> None:
        program, progress = self._program, self._progress
        self._encode()
        evaluator = Evaluator(progress, self._room)
        try:
            if program.optimistic and program.certain:
                well_founded(program.certain, program.optimistic, evaluator)
            elif batches := Batches.of(clauses := program.certain or program.optimistic):
                evaluator.saturate(batches.clauses)
                batches.hand_back()
                progress.used(f"{len(clauses):,} rules batched as {len(batches.clauses):,}")
            else:
                evaluator.saturate(clauses)
            progress.used("arrays of ids", first=True)
        finally:
            evaluator.workers.close()
            for each in self._relations:
                each.facts.drop_indexes()

    def _encode(self) -> None:
        stated = list(self._program.stated.values())
        tables = [self._rows(each) for each in stated]
        given: dict[Slot, list[tuple[Slot, pa.ChunkedArray]]] = {root: [] for root in self._numberings}
        for each, table in zip(stated, tables, strict=True):
            for slot, column in zip(each.slots, table.columns, strict=False):
                given[slot.root].append((slot, column))
        ids: dict[Slot, Ids] = {}
        for root, columns in given.items():
            self._progress.check()
            encoded = self._numberings[root].encode([(c, slot.type) for slot, c in columns], self._has_equals)
            ids.update(zip((slot for slot, _ in columns), encoded, strict=True))
        for relation in self._relations:
            relation.facts.reset([self._numberings[slot.root].domain for slot in relation.slots])
        for each, table in zip(stated, tables, strict=True):
            each.facts.state(pack([ids[slot] for slot in each.slots], each.facts.bits, table.num_rows))

    def _rows(self, stated: Stated) -> pa.Table:
        source = stated.source
        table = self._block_rows(source if isinstance(source, Select) else Select((), (), {"c0": source}))
        if any(column.null_count for column in table.columns):
            if stated.needs_nulls or not isinstance(source, Select):
                raise UnsuitableError
            table = table.drop_null()
        self._room -= table.num_rows
        if self._room < 0:
            raise UnsuitableError
        return table

    def _block_rows(self, block: Select) -> pa.Table:
        execution = self._execution
        if (row := execution.in_memory(block)) is not None:
            return row
        names = [each.name for each in block.outputs.values() if isinstance(each, Col)]
        if [each.mode for each in block.inputs] == [Mode.INNER] and not block.where:
            plan = block.inputs[0].plan
            data = execution.in_memory(plan, self._outer)
            if data is not None and len(names) == len(block.outputs):
                return data.select([list(plan.columns).index(name) for name in names] or [0])
        for each in block.inputs:
            execution.multiply(each.plan)
        try:
            sql = f"SELECT * FROM ({execution.statement(block, self._outer)}) LIMIT {self._room + 1}"
            return execution.fetch(sql, block.columns)
        except ModelError:
            # An expression may fail only for rows that the rule's joins would leave out.
            raise UnsuitableError from None

    def _has_equals(self, values: pa.Array, of: Type) -> bool:
        database = self._execution.database
        with database.cursor(self._execution.context, pa.table([values], names=["c0"])) as cursor:
            key = database.sql.match_key("c0", of, of)
            return bool(
                cursor.execute(f"SELECT count(DISTINCT {key}) FROM incoming").fetchall()[0][0] < len(values)
            )

    def result(self, defined: Defined) -> Relation:
        numberings = [self._numberings[slot.root] for slot in defined.slots]
        decode = partial(_decoded, defined.facts.keys, defined.facts.bits, numberings, defined.columns)
        return self._execution.hold(defined.facts.count, defined.columns, decode)


def _decoded(keys: Ids, bits: Sequence[int], numberings: Sequence[Numbering], columns: Columns) -> pa.Table:
    schema, batches = arrow_schema(columns), []
    for start in range(0, len(keys), _DECODED_ROWS):
        part = keys[start : start + _DECODED_ROWS]
        parts = zip(numberings, unpack(part, bits), columns.values(), strict=True)
        arrays = [numbering.decode(ids, of) for numbering, ids, of in parts] or [pa.array([True])]
        batches.append(pa.RecordBatch.from_arrays(arrays, schema=schema))
    return pa.Table.from_batches(batches, schema)
