import os
import time

import pytest

from mediator.workspace.changes import Changes
from mediator.workspace.layout import list_files
from mediator.workspace.saving import replacing, save
from tests.support.workspaces import write

EDITS = {
    "same size": lambda root: write(root, {"mappings/deep/a.ol": "p(2)."}),
    "replaced": lambda root: save(root / "mappings/deep/a.ol", "p(2)."),
    "deleted": lambda root: (root / "mappings/deep/a.ol").unlink(),
    "new file": lambda root: write(root, {"mappings/deep/b.ol": ""}),
    "new folder": lambda root: write(root, {"views/v.ol": ""}),
    "new settings": lambda root: write(root, {"mediator.toml": ""}),
    "behind a link": lambda root: write(root, {"elsewhere/linked.ol": "p(4)."}),
}


def noted(root):
    changes = Changes(str(root))
    list_files(root, changes)
    return changes


@pytest.mark.parametrize("earlier_looks", [1, 40], ids=["by stamps", "by the kernel"])
@pytest.mark.parametrize("edit", EDITS)
def test_each_kind_of_edit_is_noticed_at_once(tmp_path, edit, earlier_looks):
    write(tmp_path, {"mappings/deep/a.ol": "p(1).", "elsewhere/linked.ol": "p(3)."})
    (tmp_path / "mappings/linked.ol").symlink_to(tmp_path / "elsewhere/linked.ol")
    while (changes := noted(tmp_path)).happened():
        time.sleep(0.02)
    assert not any(changes.happened() for _ in range(earlier_looks))
    EDITS[edit](tmp_path)
    assert changes.happened()
    changes.close()


def test_files_are_listed_in_order_without_litter_or_circles(tmp_path):
    names = ["mappings/b.ol", "mappings/a.ol", "mappings/a.ol~", "mappings/.a.ol.swp", "views/README.md"]
    write(tmp_path, dict.fromkeys([*names, "ontologies/license.ol", "other/x.ol"], ""))
    (tmp_path / "mappings/again").symlink_to(tmp_path / "mappings")
    listed = [file.name for file in list_files(tmp_path, Changes(str(tmp_path)))]
    assert listed == ["ontologies/license.ol", "mappings/a.ol", "mappings/b.ol"]


def test_a_failed_save_leaves_the_old_file_whole(tmp_path):
    path = write(tmp_path, {"a.ol": "old"}) / "a.ol"
    with pytest.raises(KeyboardInterrupt), replacing(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["a.ol"])


def test_saving_keeps_links_and_permissions(tmp_path):
    path = write(tmp_path, {"a": "old"}) / "a"
    path.chmod(0o600)
    (tmp_path / "link").symlink_to(path)
    save(tmp_path / "link", "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)
