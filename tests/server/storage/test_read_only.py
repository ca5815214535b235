"""A SQLite store that this user may read but not write."""

import os
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

import mao
from mao_server.storage.store import Store
from mao_server.studies.catalog import Catalog
from mao_server.studies.live import Clock
from support.studies import create, run

pytestmark = pytest.mark.skipif(not hasattr(os, "setresuid"), reason="needs Unix users")
NOBODY = 65534


@pytest.fixture
def folder():
    """Unlike `tmp_path`, one that another user can reach."""
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


@contextmanager
def read_only(folder):
    modes = {path: 0o555 if path.is_dir() else 0o444 for path in (folder, *folder.iterdir())}
    for path, mode in modes.items():
        path.chmod(mode)
    if is_root := os.getuid() == 0:
        os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        if is_root:
            os.setresuid(0, 0, 0)
        for path, mode in modes.items():
            path.chmod(mode | 0o200)


@pytest.mark.parametrize("left", [[""], ["", "-wal"], ["", "-wal", "-shm"]])
def test_reads_and_copies_work_and_writes_are_refused(tmp_path, folder, left):
    with mao.connect(f"sqlite:///{tmp_path}/runs.db") as client:
        run(study := create(client), asks=3)
        front = study.front().ids.tolist()
        if "-wal" not in left:
            client.close()
        for suffix in left:
            shutil.copy(tmp_path / f"runs.db{suffix}", folder)
    url = f"sqlite:///{folder}/runs.db"
    with Store(":memory:") as target, read_only(folder):
        with mao.connect(url, patience=5) as client:
            study = create(client)
            with pytest.raises(mao.PermissionDeniedError, match="readonly"):
                study.ask()
            assert (len(study.trials()), study.front().ids.tolist()) == (36, front)
        with Store(url) as source:
            Catalog(source, Clock()).copy("study", target, "study")
        assert Catalog(target, Clock()).study("study").history().length == 36
        with pytest.raises(mao.PermissionDeniedError, match="folder is read-only"):
            mao.connect(f"sqlite:///{folder}/new.db")


def test_a_reader_sees_what_the_owner_writes_later(folder):
    url = f"sqlite:///{folder}/runs.db"
    with mao.connect(url) as owner:
        run(create(owner), asks=1)
    with read_only(folder):
        study = (reader := mao.connect(url)).get_study("study")
        assert len(study.trials()) == 12
    with mao.connect(url) as owner:
        run(create(owner), asks=1)
    with read_only(folder), reader:
        assert len(study.trials()) == 24
