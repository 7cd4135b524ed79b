"""The words of SPARQL, in capitals."""

KEYWORDS = frozenset(
    {
        *("BASE", "PREFIX", "SELECT", "ASK", "CONSTRUCT", "DESCRIBE", "DISTINCT", "REDUCED", "AS", "FROM"),
        *("NAMED", "WHERE", "GROUP", "BY", "HAVING", "ORDER", "ASC", "DESC", "LIMIT", "OFFSET", "VALUES"),
        *("UNDEF", "UNION", "OPTIONAL", "MINUS", "GRAPH", "SERVICE", "SILENT", "FILTER", "BIND", "IN", "NOT"),
        *("EXISTS", "SEPARATOR", "LOAD", "INTO", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY", "TO"),
        *("DEFAULT", "ALL", "INSERT", "DELETE", "DATA", "WITH", "USING"),
    }
)
AGGREGATES = frozenset({"COUNT", "SUM", "AVG", "MIN", "MAX", "SAMPLE", "GROUP_CONCAT"})
_UNARY = (
    *("STR", "LANG", "DATATYPE", "BOUND", "IRI", "URI", "ABS", "CEIL", "FLOOR", "ROUND", "STRLEN", "UCASE"),
    *("LCASE", "ENCODE_FOR_URI", "YEAR", "MONTH", "DAY", "HOURS", "MINUTES", "SECONDS", "TIMEZONE", "TZ"),
    *("MD5", "SHA1", "SHA256", "SHA384", "SHA512", "ISIRI", "ISURI", "ISBLANK", "ISLITERAL", "ISNUMERIC"),
)
_BINARY = (
    *("LANGMATCHES", "CONTAINS", "STRSTARTS", "STRENDS", "STRBEFORE", "STRAFTER"),
    *("STRLANG", "STRDT", "SAMETERM"),
)
# How many arguments each function takes; None is any number.
ARITIES: dict[str, tuple[int, ...] | None] = {
    **dict.fromkeys(("RAND", "NOW", "UUID", "STRUUID"), (0,)),
    **dict.fromkeys((*_UNARY, *AGGREGATES), (1,)),
    **dict.fromkeys(_BINARY, (2,)),
    **dict.fromkeys(("CONCAT", "COALESCE")),
    **{"BNODE": (0, 1), "SUBSTR": (2, 3), "REGEX": (2, 3), "IF": (3,), "REPLACE": (3, 4)},
}
