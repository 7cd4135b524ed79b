import subprocess
import sys

import pytest

from mediator.languages.tables import tables

READ = """
import sys
from tests.support.objectlogic import query
print(query("?- p(?X).").columns[0], "lark" in sys.modules)
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "mediator"


def test_only_the_first_run_loads_lark(cache, pytestconfig):
    def run():
        return subprocess.check_output(
            [sys.executable, "-c", READ], cwd=pytestconfig.rootpath, text=True
        ).split()

    assert [run(), run()] == [["?X", "True"], ["?X", "False"]]
    assert len(list(cache.iterdir())) == 1


def test_a_damaged_cache_is_built_again(cache):
    built = tables.__wrapped__("objectlogic")
    (file,) = cache.iterdir()
    file.write_bytes(file.read_bytes().replace(b"NAME", b"NOME"))
    assert tables.__wrapped__("objectlogic").productions == built.productions
    assert b"NOME" not in file.read_bytes()


def test_a_cache_that_cannot_be_written(cache):
    cache.write_text("a file where the folder should be")
    assert tables.__wrapped__("objectlogic").productions == tables("objectlogic").productions
