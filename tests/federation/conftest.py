import pytest

from tests.federation.shop import MAPPINGS, SCRIPT
from tests.federation.workspaces import open_workspace
from tests.support.databases import fresh_database


@pytest.fixture(scope="module")
def shop_database(request):
    """PostgreSQL, unless a test module names other engines as this fixture's parameters."""
    with fresh_database(getattr(request, "param", "postgresql"), SCRIPT) as database:
        yield database


@pytest.fixture(scope="module")
def shop(shop_database, tmp_path_factory):
    with open_workspace(tmp_path_factory.mktemp("shop"), MAPPINGS, shop=shop_database.url) as m:
        yield m
