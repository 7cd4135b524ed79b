import pytest

from tests.support.workspaces import command_line


@pytest.fixture
def cli(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return command_line(tmp_path, capsys)
