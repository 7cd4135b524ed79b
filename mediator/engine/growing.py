"""A request whose keys come out of a running recursion. Each round asks only for the keys that are new."""

from __future__ import annotations

from contextlib import closing
from typing import TYPE_CHECKING

from mediator.algebra.expressions import condition
from mediator.algebra.plans import Input, Mode, Ref, Request, Select, new_alias
from mediator.engine.database import Relation

if TYPE_CHECKING:
    from mediator.engine.execution import Execution

# A round costs a round trip and several local statements: about as much as fetching this many rows.
_ROWS_PER_ROUND = 2000
_ROUNDS_REGARDLESS = 100


class GrowingReply:
    def __init__(self, request: Request, execution: Execution) -> None:
        assert request.keys is not None
        self._request = request
        self._execution = execution
        self._key_columns = request.keys.columns
        self._asked = execution.new_table(self._key_columns)
        self._rows = Relation(execution.new_table(request.columns), 0)
        self._key_count = self._rounds = 0
        self._is_whole = False

    def covering(self, keys_sql: str) -> Relation:
        """The rows for these keys and all earlier ones."""
        execution = self._execution
        if self._is_whole:
            return self._rows
        keys = execution.fetch(f"({keys_sql}) EXCEPT SELECT * FROM {self._asked}", self._key_columns)
        if not keys.num_rows:
            return self._rows
        self._key_count += keys.num_rows
        self._rounds += 1
        self._is_whole = self._is_cheaper_whole()
        with closing(execution.sender.batches(self._request, None if self._is_whole else keys)) as batches:
            reply = execution.store_batches(batches, self._request.columns)
        if self._is_whole:
            remark = f"fetched whole after {self._rounds - 1} rounds"
            execution.sender.step(self._request).remark = remark
            self._rows = reply
            return reply
        new = execution.store_batches(keys.to_batches(), self._key_columns)
        refs = {"reply": reply, "new": new, "asked": Relation(self._asked, self._key_count)}
        added = execution.execute(
            f"INSERT INTO {self._rows.sql} {execution.writer(refs).statement(self._unseen())}"
        )
        execution.execute(f"INSERT INTO {self._asked} SELECT * FROM {new.sql}")
        execution.release([reply, new])
        self._rows = Relation(self._rows.sql, self._rows.rows + added[0][0])
        return self._rows

    def _is_cheaper_whole(self) -> bool:
        budget, rows = self._request.key_budget, self._request.estimate or 0
        if budget is None:
            return False
        return self._key_count > budget or self._rounds > max(_ROUNDS_REGARDLESS, rows / _ROWS_PER_ROUND)

    def _unseen(self) -> Select:
        """A source may send more than was asked for, and a row must not be kept twice."""
        reply = Input(new_alias(), Ref("reply", self._request.columns))

        def matching(name: str, mode: Mode) -> Input:
            keys = Input(new_alias(), Ref(name, self._key_columns))
            on = tuple(condition("eq", reply.col(each), keys.col(each)) for each in self._key_columns)
            return Input(keys.alias, keys.plan, mode, on)

        inputs = reply, matching("new", Mode.SEMI), matching("asked", Mode.ANTI)
        return Select(inputs, (), {name: reply.col(name) for name in self._request.columns})
