"""A fragment that is ready to run, with or without keys."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial

import pyarrow as pa

from mediator.algebra.arrow import arrow_schema, to_values
from mediator.algebra.plans import Plan
from mediator.connectors.context import Context
from mediator.connectors.sql.compilation import Compiled, compile_query
from mediator.connectors.sql.drivers.base import Driver
from mediator.connectors.sql.fetching import Fetch, fetch
from mediator.connectors.sql.keys import Restriction
from mediator.connectors.sql.overlap import overlapped
from mediator.connectors.sql.reading import Reader
from mediator.connectors.sql.session import Session
from mediator.connectors.sql.syntax import Arguments, RefusalError, bind_count
from mediator.connectors.sql.translation import Translator

# Keys of several columns become a chain of ORs, and parsers limit how deep that may nest.
_MOST_ALTERNATIVES = 256


def translate(
    fragment: Plan, keys: tuple[str, ...], size: int | None, driver: Driver, zone: tzinfo | None
) -> tuple[Fetch, Restriction]:
    """Raises a RefusalError for what the database cannot do."""
    restriction = Restriction(driver.dialect, size)
    fetched = fetch(fragment, keys, Translator(driver.dialect, zone, restriction), driver.transport)
    if bind_count(fetched.query) > driver.dialect.max_parameters:
        raise RefusalError(f"the database takes at most {driver.dialect.max_parameters} parameters")
    return fetched, restriction


@dataclass(frozen=True)
class _Form:
    """The statement for a certain number of keys."""

    compiled: Compiled
    shown: str
    reader: Reader


class Statement:
    def __init__(
        self, fragment: Plan, keys: tuple[str, ...], sessions: tuple[Session, Session], is_large: bool
    ) -> None:
        """Of the two sessions, the second is for large transfers."""
        self._fragment = fragment
        self._keys = keys
        self._session, self._bulk = sessions
        self._is_large = is_large
        self._driver = driver = self._session.driver
        self._schema = arrow_schema(fragment.columns)
        self._key_types = [fragment.columns[name] for name in keys]
        self._forms: dict[int | None, _Form] = {}
        single, restriction = self._translate(1)
        self._loose = restriction.loose
        self._packed = bool(keys) and restriction.packable and driver.packs
        self._batch_size = driver.settings.batch_size or driver.dialect.batch_size
        if keys and not self._packed:
            self._batch_size = min(self._batch_size, self._most_keys(single))
        if not keys:
            self._forms[1] = self._compile(single)

    @property
    def text(self) -> str:
        return self._form(min(2, self._batch_size) if self._keys else 1).shown

    def run(self, keys: pa.Table | None, context: Context) -> Iterator[pa.RecordBatch]:
        if keys is None or keys.num_rows <= self._batch_size:
            return self._request(keys, context)
        size = self._batch_size
        parts = [partial(self._part, keys.slice(start, size)) for start in range(0, keys.num_rows, size)]
        return overlapped(parts, self._driver.settings.max_parallel, context)

    def _request(self, keys: pa.Table | None, context: Context) -> Generator[pa.RecordBatch, None, None]:
        if keys is None:
            form, lists = self._forms[1], []
        else:
            form = self._form(keys.num_rows)
            lists = [to_values(keys[name], of) for name, of in zip(self._keys, self._key_types, strict=True)]
        values = form.compiled.values(Arguments(context.parameters, lists))
        large = self._is_large or (keys is not None and keys.num_rows >= self._driver.many_rows)
        session = self._bulk if large else self._session
        with closing(session.chunks(form.compiled.sql, values, form.shown, context)) as chunks:
            for chunk in chunks:
                if len(chunk) and (batch := form.reader.batch(chunk, context)).num_rows:
                    yield batch

    def _part(self, keys: pa.Table, context: Context) -> Generator[pa.RecordBatch, None, None]:
        """The rows for one of several batches of keys, without those that belong to another batch."""
        with closing(self._request(keys, context)) as batches:
            for batch in batches:
                if self._loose:
                    yield from (
                        pa.table(batch).join(keys, list(self._keys), join_type="left semi").to_batches()
                    )
                else:
                    yield batch

    def _form(self, count: int) -> _Form:
        # Lists are filled up with NULLs to a power of two, so that few statements are compiled.
        size = (
            1
            if count == 1
            else None
            if self._packed
            else min(1 << (count - 1).bit_length(), self._batch_size)
        )
        if size not in self._forms:
            self._forms[size] = self._compile(self._translate(size)[0])
        return self._forms[size]

    def _translate(self, size: int | None) -> tuple[Fetch, Restriction]:
        return translate(self._fragment, self._keys, size, self._driver, self._driver.settings.zone)

    def _compile(self, fetched: Fetch) -> _Form:
        driver = self._driver
        compiled = compile_query(fetched.query, driver.compiler)
        return _Form(compiled, compiled.shown, Reader(driver.source, fetched, self._schema, driver.dialect))

    def _most_keys(self, single: Fetch) -> int:
        dialect, fixed = self._driver.dialect, bind_count(single.query)
        try:
            each = bind_count(self._translate(2)[0].query) - fixed
        except RefusalError:
            return 1
        longest = dialect.max_list if len(self._keys) == 1 else _MOST_ALTERNATIVES
        return min(longest, 1 + (dialect.max_parameters - fixed) // max(each, 1))
