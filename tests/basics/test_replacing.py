"""What saving does to a file that is already there."""

import os
import stat

import pytest

import zastats
from zastats import MEM, datasets
from zastats._basics.replacing import replacing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
RESULTS = MEM(datasets.seattle_rainfall().wind[:50]).filter([0.5, 0.3, 0.5])


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture(autouse=True)
def umask():
    old = os.umask(0o027)
    yield
    os.umask(old)


@pytest.mark.parametrize("chosen", [0o600, 0o666, 0o444])
def test_a_new_file_follows_the_umask_and_an_old_one_keeps_its_mode(tmp_path, chosen):
    RESULTS.save(path := tmp_path / "fit")
    assert mode(path) == 0o640
    path.chmod(chosen)
    RESULTS.save(path)
    assert mode(path) == chosen and list(tmp_path.iterdir()) == [path]


def test_the_draft_of_a_private_file_is_private(tmp_path):
    (path := tmp_path / "fit").touch(0o600)
    with replacing(path):
        assert [mode(file) for file in tmp_path.iterdir()] == [0o600, 0o600]


def test_a_link_stays_a_link(tmp_path):
    link, target = tmp_path / "latest", tmp_path / "fit"
    link.symlink_to("fit")
    RESULTS.save(link)
    target.write_bytes(b"old")
    target.chmod(0o604)
    RESULTS.save(link)
    assert link.is_symlink() and mode(target) == 0o604 and zastats.load(target).llf == RESULTS.llf


def test_a_pipe_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        RESULTS.save(pipe)
        (tmp_path / "fit").write_bytes(reader.read())
    assert pipe.is_fifo() and zastats.load(tmp_path / "fit").llf == RESULTS.llf
