import pytest

import mediator
from mediator.workspace import example


@pytest.fixture
def m():
    with mediator.connect() as connection:
        yield connection


@pytest.fixture(scope="module")
def acme(tmp_path_factory):
    """The example workspace, with its services running."""
    folder = tmp_path_factory.mktemp("example")
    example.copy_example(folder)
    with example.services(folder) as addresses, pytest.MonkeyPatch.context() as patch:
        for variable, address in addresses.items():
            patch.setenv(variable, address)
        with mediator.connect(folder) as connection:
            yield connection
