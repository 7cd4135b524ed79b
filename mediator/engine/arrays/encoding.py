"""Values to ids and back. Columns that are compared or copied to each other share one numbering."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa

from mediator.algebra.arrow import arrow_type
from mediator.algebra.keys import equals_one_value
from mediator.engine.arrays.facts import Domain
from mediator.engine.arrays.keys import NO_IDS, Ids, UnsuitableError, joined
from mediator.logic.types import Kind, Type

# Arrow's text for these, after their tag, is their tagged form.
_EASILY_TAGGED = frozenset({Kind.IRI, Kind.STRING, Kind.INTEGER, Kind.BOOLEAN})

# Whether some of these distinct tagged values equal each other, as 1 and 1.0 do.
HasEquals = Callable[[pa.Array, Type], bool]


class Slot:
    """A column or a variable. United slots have the same root."""

    __slots__ = ("_parent", "is_ordered", "type", "types")

    def __init__(self, of: Type) -> None:
        self.type = of
        self.types = {of}
        self.is_ordered = False
        self._parent: Slot | None = None

    @property
    def root(self) -> Slot:
        root = self
        while root._parent is not None:
            root = root._parent
        if root is not self:
            self._parent = root
        return root

    def unite(self, other: Slot, is_ordered: bool = False) -> None:
        kept, absorbed = self.root, other.root
        kept.is_ordered |= is_ordered or absorbed.is_ordered
        if kept is not absorbed:
            kept.types |= absorbed.types
            absorbed._parent = kept


class Numbering:
    """Each value gets one id. Where asked, ids keep the values' order."""

    def __init__(self, root: Slot) -> None:
        types = [each for each in root.types if each.kinds] or [root.type]
        forms = {(each.native, each.scale if each.native else None) for each in types}
        self._is_ordered = root.is_ordered
        self._type = types[0]
        if len(forms) > 1 or types[0].native is None:
            self._type = Type(frozenset(kind for each in types for kind in each.kinds))
            if self._is_ordered or not {each.native for each in types} <= _EASILY_TAGGED | {None}:
                raise UnsuitableError
        self._is_tagged = len(forms) > 1 or types[0].native is None
        self.domain = Domain()
        # Integers that lie close together need no dictionary: an id is the distance from the least.
        self._least = 0
        self._values: pa.Array | None = None

    def encode(self, columns: Sequence[tuple[pa.ChunkedArray, Type]], has_equals: HasEquals) -> list[Ids]:
        """The ids of all the columns that bring values into the domain."""
        native = None if self._is_tagged else self._type.native
        if native is Kind.INTEGER:
            numbers = [joined([chunk.to_numpy() for chunk in column.chunks]) for column, _ in columns]
            least = min((int(each.min()) for each in numbers if len(each)), default=0)
            size = max((int(each.max()) for each in numbers if len(each)), default=0) - least + 1
            if size <= 2 * sum(map(len, numbers)) + 1024:
                self._least, self.domain.size = least, size
                return [each - least if least else each for each in numbers]
        chunks = [self._in_common_form(chunk, of) for column, of in columns for chunk in column.chunks]
        whole = pa.chunked_array(chunks, pa.string() if self._is_tagged else arrow_type(self._type))
        values, ids = _doubles(whole) if native is Kind.DOUBLE else _dictionary(whole, self._is_ordered)
        if self._is_tagged and self._may_equal(values) and has_equals(values, self._type):
            raise UnsuitableError
        self._values, self.domain.size = values, len(values)
        ends = list(accumulate(len(column) for column, _ in columns))
        return [ids[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def _in_common_form(self, array: pa.Array, of: Type) -> pa.Array:
        if not self._is_tagged or of.native is None:
            return (
                array
                if of.kinds
                else pa.array([], pa.string() if self._is_tagged else arrow_type(self._type))
            )
        return _compute().binary_join_element_wise(of.native.value, array.cast(pa.string()), "")

    def _may_equal(self, values: pa.Array) -> bool:
        if equals_one_value(self._type, self._type):
            return False
        tags = _compute().utf8_slice_codeunits(values, 0, 1).unique().to_pylist()
        present = Type(frozenset(map(Kind, tags)))
        return Kind.DOUBLE in present.kinds or not equals_one_value(present, present)

    def decode(self, ids: Ids, of: Type) -> pa.Array:
        if not len(ids):
            return pa.array([], arrow_type(of))
        if self._values is None:
            return _arrow(ids + self._least if self._least else ids)
        values = self._values.take(_arrow(ids))
        if self._is_tagged and of.native is not None:
            return _compute().utf8_replace_slice(values, 0, 1, "").cast(arrow_type(of))
        return values


def _compute() -> Any:
    import pyarrow.compute

    return pyarrow.compute


def _arrow(numbers: Ids) -> pa.Array:
    """Unlike `pa.array`, this does not import pandas."""
    return pa.Array.from_buffers(
        pa.int64(), len(numbers), [None, pa.py_buffer(np.ascontiguousarray(numbers))]
    )


def _dictionary(whole: pa.ChunkedArray, is_ordered: bool) -> tuple[pa.Array, Ids]:
    if not len(whole):
        return pa.array([], whole.type), NO_IDS
    encoded = whole.dictionary_encode()
    values = encoded.chunks[-1].dictionary
    ids = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks], dtype=np.int64)
    if is_ordered:
        order = _compute().sort_indices(values)
        values, ids = values.take(order), order.to_numpy().argsort().take(ids)
    return values, ids


def _doubles(whole: pa.ChunkedArray) -> tuple[pa.Array, Ids]:
    """NumPy, like DuckDB and unlike Arrow, takes all NaNs for one greatest value, and both zeros for one."""
    values, ids = np.unique(whole.to_numpy(), return_inverse=True, equal_nan=True)
    return pa.array(values), ids
