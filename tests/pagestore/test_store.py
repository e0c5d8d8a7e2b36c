import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from pagestore.errors import CollectionError, CollectionLocked, InputError
from pagestore.store.check import find_damage
from pagestore.store.manifest import Stage, read_manifest
from pagestore.store.snapshot import Snapshot
from pagestore.store.writer import Writer


def commit(root, content):
    with Writer(root, create=True) as writer:
        folder = writer.new_folder("note")
        (folder / "text").write_text(content)
        writer.manifest.stages["note"] = Stage({}, {}, writer.seal_folder(folder), {})
        writer.commit()


def stored(root):
    with Snapshot(root) as state:
        return state.path("note", "text").read_text()


def derived(root):
    return sorted(path.read_text() for path in (root / "derived").rglob("text"))


def test_a_reader_keeps_its_files_until_it_closes(tmp_path):
    commit(tmp_path, "one")
    with Snapshot(tmp_path) as reader:
        commit(tmp_path, "two")
        commit(tmp_path, "three")
        assert reader.path("note", "text").read_text() == "one"
        assert derived(tmp_path) == ["one", "three"]
    commit(tmp_path, "four")
    assert derived(tmp_path) == ["four"]


def test_a_second_writer_is_refused_until_the_first_dies(tmp_path):
    commit(tmp_path, "one")
    hold = "import sys, pathlib; from pagestore.store.writer import Writer; w = Writer(pathlib.Path(sys.argv[1]))"
    command = [sys.executable, "-c", f"{hold}; print(flush=True); input()", tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        with pytest.raises(CollectionLocked, match="Another linksift command"):
            commit(tmp_path, "two")
        assert stored(tmp_path) == "one"
        first.kill()
    commit(tmp_path, "three")
    assert stored(tmp_path) == "three"


def test_a_failure_at_any_step_of_a_commit_leaves_a_whole_state(tmp_path, monkeypatch):
    real_sync = os.fsync
    seen = []
    for step in range(30):
        root = tmp_path / str(step)
        commit(root, "old")
        calls = iter(range(1000))

        def failing_sync(descriptor, calls=calls, step=step):
            if next(calls) == step:
                raise OSError("power cut")
            real_sync(descriptor)

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", failing_sync)
            try:
                commit(root, "new")
                break
            except OSError:
                seen.append(stored(root))
        with Snapshot(root) as state:
            assert find_damage(state) == []
        commit(root, "next")
        assert derived(root) == ["next"]
    assert seen == sorted(seen, reverse=True)
    assert set(seen) == {"old", "new"}


def test_a_new_collection_that_fails_empty_leaves_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError), Writer(tmp_path / "a" / "b", create=True) as writer:
        writer.new_folder("work")
        raise ZeroDivisionError
    assert list(tmp_path.iterdir()) == []


def test_a_folder_with_other_files_is_not_taken_over(tmp_path):
    (tmp_path / "thesis.txt").write_text("precious")
    with pytest.raises(InputError, match="is not a collection"):
        Writer(tmp_path, create=True)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


@pytest.mark.parametrize(
    ("content", "message"), [('{"format": 99}', "has format 99"), ("{", "damaged"), ('{"name": "app"}', "damaged")]
)
def test_an_unknown_manifest_is_refused_and_left_alone(tmp_path, content, message):
    (tmp_path / "manifest.json").write_text(content)
    with pytest.raises(CollectionError, match=message):
        Writer(tmp_path, create=True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("manifest.json", content)]


def test_damage_is_named(tmp_path):
    commit(tmp_path, "text")
    with Snapshot(tmp_path) as state:
        path = state.path("note", "text")
        path.write_text("texT")
        assert find_damage(state, read=False) == []
        assert [found.problem for found in find_damage(state)] == ["does not match its checksum"]
        path.write_text("te")
        assert [found.problem for found in find_damage(state, read=False)] == ["has 2 bytes, not 4"]
        path.unlink()
        assert [(Path(tmp_path, found.path), found.problem) for found in find_damage(state)] == [(path, "is missing")]


def test_the_manifest_is_plain_json(tmp_path):
    commit(tmp_path, "text")
    assert json.loads((tmp_path / "manifest.json").read_text())["format"] == 1
    assert read_manifest(tmp_path).stages["note"].files["text"].size == 4
