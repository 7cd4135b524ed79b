"""Running expressions on DuckDB, and values to run them on."""

from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from functools import cache

import duckdb
import pyarrow as pa
from hypothesis import settings
from hypothesis import strategies as st

from mediator import builtins
from mediator.algebra.arrow import to_batch, to_values
from mediator.algebra.expressions import Call, Col, Param
from mediator.builtins.calls import function_named
from mediator.logic.types import ANY, NOTHING, Kind, common_type
from mediator.logic.values import IRI, LanguageString, Months, TypedString, ZonedDate, encode, type_of

NOW = datetime(2024, 5, 6, 7, 8, 9, tzinfo=UTC)
# Each example is a whole column, so a few of them go a long way.
columnwise = settings(max_examples=8, deadline=None, derandomize=True)


@cache
def database():
    connection = duckdb.connect(config={"threads": 1})
    connection.execute("SET TimeZone = 'UTC'")
    return connection, builtins.DuckSql(lambda: connection)


def leaf(expr, seed=1):
    if isinstance(expr, Param):
        return builtins.literal({"#now": NOW, "#seed": seed}[expr.name], expr.type)
    return expr.name


def columns(*types):
    return [Col(0, f"c{index}", of) for index, of in enumerate(types)]


def select(sql, rows, types, tail=""):
    """The one column of `SELECT sql` over rows in the columns c0, c1, ..., and its SQL type."""
    connection, _ = database()
    batch = to_batch(rows, {each.name: each.type for each in columns(*types)})
    connection.register("given", pa.table(batch))
    try:
        result = connection.sql(f"SELECT {sql} FROM given {tail}")
        return str(result.types[0]), result.to_arrow_table().column(0).combine_chunks()
    except duckdb.Error as error:
        raise builtins.model_error(error) or error from None


def evaluate(expr, rows=((),), types=(), seed=1):
    """The expression's value for each row. It must have exactly the SQL type that it promises."""
    many = (
        isinstance(expr, Call)
        and expr.function not in ("convert", "from_text")
        and function_named(expr.function).many
    )
    sql_type, array = select(database()[1].expression(expr, lambda each: leaf(each, seed)), rows, types)
    assert sql_type == builtins.sql_type(expr.type) + "[]" * many
    if many:
        return [to_values(each.values, expr.type) if each.is_valid else [] for each in array]
    return to_values(array, expr.type)


def type_of_all(values):
    return common_type(NOTHING if each is None else type_of(each) for each in values)


def over(name, rows, types=None):
    """The function's results for rows of arguments, in their narrowest types unless others are given."""
    types = types or [type_of_all(column) for column in zip(*rows, strict=True)]
    return evaluate(builtins.call(name, columns(*types)), rows, types)


def result_of(name, *values):
    """The function's result, which must be the same for native and for tagged columns."""
    (native,), (tagged,) = over(name, [values]), over(name, [values], [ANY] * len(values))
    assert exactly(native) == exactly(tagged)
    return native


def aggregate(name, values, of=None, distinct=False):
    of = of or type_of_all(values)
    measure = builtins.measure(name, "c0", of, distinct)
    sql_type, array = select(database()[1].measure(measure, "c0", of), [(each,) for each in values], [of])
    assert sql_type == builtins.sql_type(measure.type)
    (result,) = to_values(array, measure.type)
    return result


def exactly(value):
    """A form in which 1, 1.0 and True differ, and NaN equals itself."""
    if isinstance(value, list):
        return [exactly(each) for each in value]
    return None if value is None else encode(value)


def decimals(scale, digits):
    limit = 10 ** (scale + digits) - 1
    sizes = st.integers(-limit, limit) | st.integers(-min(limit, 2000), min(limit, 2000))
    return sizes.map(lambda unscaled: Decimal(f"{unscaled}E-{scale}"))


texts = st.text(max_size=8) | st.text(
    "aB1 '\"\\%()/-.\0\n\x1f\x7fé\x9f\u3000\ue000\ufdd0😀\U000f0000", max_size=8
)
_zones = st.integers(-14 * 60, 14 * 60).map(lambda minutes: timezone(timedelta(minutes=minutes)))
_clocks = st.datetimes(datetime(1, 1, 3), datetime(9999, 12, 29))
_SCALARS = {
    Kind.IRI: texts.map(lambda text: IRI("https://example.org/" + text)),
    Kind.STRING: texts,
    Kind.LANGUAGE_STRING: st.builds(LanguageString, texts, st.sampled_from(["de", "en-gb"])),
    Kind.INTEGER: st.integers(-(2**63), 2**63 - 1) | st.integers(-3, 3),
    Kind.DECIMAL: decimals(3, 20),
    Kind.DOUBLE: st.floats() | st.integers(-1074, 1023).map(lambda power: 2.0**power),
    Kind.BOOLEAN: st.booleans(),
    Kind.DATE: st.dates(),
    Kind.ZONED_DATE: st.builds(ZonedDate.of, _clocks, _zones),
    Kind.TIME: st.times(),
    Kind.DATETIME: _clocks,
    Kind.INSTANT: _clocks.map(lambda clock: clock.replace(tzinfo=UTC)),
    Kind.ZONED_DATETIME: st.builds(
        lambda clock, zone: clock.replace(tzinfo=zone),
        _clocks,
        _zones.filter(lambda zone: zone.utcoffset(None)),
    ),
    Kind.DURATION: st.timedeltas(timedelta(days=-(10**6)), timedelta(days=10**6))
    | st.integers(-3000, 3000).map(lambda minutes: timedelta(minutes=minutes)),
    Kind.MONTHS: st.integers(-40, 40).map(Months),
    Kind.BINARY: st.binary(max_size=5),
    Kind.OTHER: st.builds(TypedString, texts, st.just("https://example.org/type")),
}
_members = st.one_of(*(each for kind, each in _SCALARS.items() if kind is not Kind.DOUBLE))
VALUES = _SCALARS | {Kind.SET: st.frozensets(_members | st.frozensets(texts, max_size=2), max_size=3)}
any_value = st.one_of(*VALUES.values())


def case_id(value):
    """Like `str`, but the same in every process, as parallel test runs need: a set's order is not."""
    if isinstance(value, frozenset):
        return "{" + ", ".join(sorted(map(case_id, value))) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(case_id, value)) + "]"
    return ascii(value) if isinstance(value, str) else str(value)
