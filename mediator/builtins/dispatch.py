"""Choosing among a function's forms: when planning if the types allow it, else row by row on the tags."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from mediator.algebra.expressions import LENIENT
from mediator.builtins.declarations import Form, Function
from mediator.builtins.sql.canonical import widen
from mediator.builtins.sql.tags import has_kind
from mediator.builtins.sql.text import Sql, case, let, null
from mediator.logic.types import NOTHING, Type, common_type


@lru_cache(maxsize=4096)
def _reachable_forms(function: Function, types: tuple[Type, ...]) -> tuple[Form, ...]:
    """The forms that some arguments of these types would get to."""
    arity = len(types)
    forms: list[Form] = []
    for form in function.forms:
        if not form.takes(arity):
            continue
        if function.name in LENIENT:
            return (form,)
        fitting = [of.kinds & domain.kinds for of, domain in zip(types, form.domains(arity), strict=True)]
        hidden = any(
            all(kinds <= domain.kinds for kinds, domain in zip(fitting, earlier.domains(arity), strict=True))
            for earlier in forms
        )
        if all(fitting) and not hidden:
            forms.append(form)
    return tuple(forms)


def apply(function: Function, arguments: Sequence[Sql]) -> Sql:
    """The SQL of a call. Its type is NOTHING if no form fits."""
    forms = _reachable_forms(function, tuple([each.type for each in arguments]))
    if function.name in LENIENT:
        domains = forms[0].domains(len(arguments))
        pairs = zip(domains, arguments, strict=True)
        return _write(forms[0], [domain.read_or_null(each) for domain, each in pairs])
    if forms and forms[0].bare:
        return _write(forms[0], arguments)
    result: Sql = let(lambda *shared: _choose(forms, shared), *arguments)
    return result


def _choose(forms: Sequence[Form], arguments: Sequence[Sql]) -> Sql:
    branches = []
    for form in forms:
        pairs = list(zip(form.domains(len(arguments)), arguments, strict=True))
        tests = [has_kind(each, domain.kinds) for domain, each in pairs]
        result = _write(form, [domain.read(each) for domain, each in pairs])
        if result.type.kinds:
            branches.append((" AND ".join(filter(None, tests)) or None, result))
    if not branches:
        return null(NOTHING)
    common = common_type(result.type for _, result in branches)
    return Sql(case((test, widen(result, common)) for test, result in branches), common)


def _write(form: Form, arguments: Sequence[Sql]) -> Sql:
    result: Any = form.write(*arguments) if form.bare else let(form.write, *arguments)
    return result if form.gives is None else Sql(str(result), form.gives)


@lru_cache(maxsize=4096)
def result_type(function: Function, types: tuple[Type, ...]) -> Type:
    # Writing the SQL is the one way to find the type, so the two cannot disagree.
    return apply(function, [Sql("x", of) for of in types]).type


@lru_cache(maxsize=4096)
def always_has_result(function: Function, types: tuple[Type, ...]) -> bool:
    forms = _reachable_forms(function, types)
    if not forms or any(form.partial for form in forms):
        return False
    signatures = [form.domains(len(types)) for form in forms]
    if len(signatures) == 1:
        return all(of.kinds <= domain.kinds for of, domain in zip(types, signatures[0], strict=True))
    return all(
        any(
            all(kind in domain.kinds for kind, domain in zip(kinds, each, strict=True)) for each in signatures
        )
        for kinds in itertools.product(*(of.kinds for of in types))
    )
