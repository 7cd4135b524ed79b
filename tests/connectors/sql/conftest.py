from contextlib import ExitStack, closing

import pytest

from tests.support.fragments import Source


@pytest.fixture
def describe(new_database):
    """A function from a Database and settings to a Source, which is closed before the database goes."""
    with ExitStack() as stack:
        yield lambda database, **settings: stack.enter_context(closing(Source(database.url, **settings)))
