import json
import os

import pytest

from components.site.folder import RECORD, earlier_contents, write_site
from models.base.errors import InputError

FIRST = {"index.html": b"1", "engine/a.bin": b"a"}
SECOND = {"index.html": b"2", "engine/b.bin": b"b"}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_a_site_is_brought_up_to_date_and_keeps_what_others_added(tmp_path):
    write_site(site := tmp_path / "new" / "site", FIRST, ["the model `pond`"])
    assert contents(site) == FIRST and earlier_contents(site) == ["the model `pond`"]
    added = {"CNAME": b"example.edu", "engine/mine.txt": b"mine"}
    for name, data in added.items():
        (site / name).write_bytes(data)
    write_site(site, SECOND)
    assert contents(site) == SECOND | added


@pytest.mark.parametrize(
    "record",
    [None, b"", b"[]", b'{"files": "index.html"}', b'{"files": [1]}', b'{"files": ["../other"]}'],
)
def test_another_folder_is_left_alone(tmp_path, record):
    (site := tmp_path / "site").mkdir()
    for path in (site / "index.html", tmp_path / "other"):
        path.write_bytes(b"mine")
    if record is not None:
        (site / RECORD).write_bytes(record)
    with pytest.raises(InputError, match="did not write it"):
        write_site(site, FIRST)
    assert contents(tmp_path) == {"site/index.html": b"mine", "other": b"mine"}


def test_an_added_file_is_not_overwritten(tmp_path):
    write_site(tmp_path, FIRST)
    (tmp_path / "engine" / "b.bin").write_bytes(b"mine")
    with pytest.raises(InputError, match=r"b\.bin"):
        write_site(tmp_path, SECOND)
    assert contents(tmp_path) == FIRST | {"engine/b.bin": b"mine"}


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "site").write_bytes(b"mine")
    with pytest.raises(InputError, match="Cannot write a site"):
        write_site(tmp_path / "site", FIRST)
    assert contents(tmp_path) == {"site": b"mine"}


@pytest.mark.parametrize("earlier", [None, FIRST])
def test_a_write_that_fails_changes_nothing(tmp_path, earlier):
    if earlier:
        write_site(tmp_path / "site", earlier)
    with pytest.raises(InputError, match="Cannot write a site"):
        write_site(tmp_path / "site", SECOND | {"engine/b.bin/under a file": b""})
    assert contents(tmp_path / "site") == (earlier or {})
    assert os.listdir(tmp_path) == (["site"] if earlier else [])
    if earlier:
        record = json.loads((tmp_path / "site" / RECORD).read_text())
        assert record == {"contents": [], "files": sorted(FIRST)}


@pytest.mark.parametrize("earlier", [None, FIRST])
@pytest.mark.parametrize("moves", range(4))
def test_a_site_can_be_written_after_a_process_was_killed(tmp_path, monkeypatch, earlier, moves):
    site, left, replace = tmp_path / "site", iter(range(moves)), os.replace
    if earlier:
        write_site(site, earlier)

    def dying(source, target):
        if next(left, None) is None:
            monkeypatch.setattr("shutil.rmtree", lambda *_, **__: None)  # nothing is tidied up
            raise SystemExit
        replace(source, target)

    monkeypatch.setattr(os, "replace", dying)
    with pytest.raises(SystemExit):
        write_site(site, SECOND)
    monkeypatch.undo()
    write_site(site, third := {"index.html": b"3", "engine/c.bin": b"c"})
    assert contents(site) == third and sorted(os.listdir(site)) == ["engine", "index.html", RECORD]
