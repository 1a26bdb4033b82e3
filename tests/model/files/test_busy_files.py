"""Files that another program holds open, as on Windows."""

import errno
from pathlib import Path

import pytest

from ma_dfrc import InputError
from ma_dfrc.files import storage
from ma_dfrc.files.storage import FileInUseError, write_atomically

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def held(monkeypatch):
    """The names of the files that Excel has open: they can be read, and nothing else."""
    names = set()

    def guard(method, is_refused):
        real = getattr(Path, method)

        def guarded(path, *args, **options):
            if is_refused(path, *args, **options):
                raise PermissionError(errno.EACCES, "Permission denied")
            return real(path, *args, **options)

        monkeypatch.setattr(Path, method, guarded)

    guard("replace", lambda path, target: target.name in names)
    guard("unlink", lambda path: path.name in names)
    guard("open", lambda path, mode="r", **_: path.name in names and "r" not in mode)
    monkeypatch.setattr(storage.time, "sleep", lambda seconds: None)
    return names


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_an_open_file_is_refused_by_name_and_kept(tmp_path, held):
    write_atomically(path := tmp_path / "curve.csv", "1")
    held.add("curve.csv")
    with pytest.raises(FileInUseError, match=r"curve\.csv: .*close it, and repeat"):
        write_atomically(path, iter([b"1", b"2"]))
    assert contents(tmp_path) == {"curve.csv": "1"}
    held.clear()
    write_atomically(path, "13")
    assert contents(tmp_path) == {"curve.csv": "13"}


def test_a_brief_hold_is_waited_out(tmp_path, held, monkeypatch):
    write_atomically(path := tmp_path / "checkpoint.pt", "old")
    held.add(path.name)
    monkeypatch.setattr(storage.time, "sleep", lambda seconds: held.clear())
    write_atomically(path, "new")
    assert contents(tmp_path) == {"checkpoint.pt": "new"}


def test_a_protected_folder_is_still_refused(tmp_path, held):
    held.add("new.csv")
    with pytest.raises(InputError, match="cannot write it: Permission denied"):
        write_atomically(tmp_path / "new.csv", "1")
    assert not contents(tmp_path)
