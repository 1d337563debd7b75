import pytest

from qcd.atomic import draft_of, write_file, write_files


def test_a_file_is_replaced_and_no_draft_stays(tmp_path):
    path = tmp_path / "new folder" / ("long name " * 25)
    write_file(path, b"old")
    write_file(path, b"new")
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == {path: b"new"}


def test_writing_that_breaks_off_leaves_the_old_file(tmp_path):
    path = tmp_path / "report.html"
    path.write_bytes(b"old")
    with pytest.raises(RuntimeError), draft_of(path) as draft:
        draft.write_bytes(b"half")
        raise RuntimeError
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == {path: b"old"}


def test_an_error_names_the_file_that_was_asked_for(tmp_path):
    path = tmp_path / "report.html"
    path.mkdir()
    with pytest.raises(OSError) as raised:
        write_file(path, b"new")
    assert raised.value.filename == str(path)
    assert list(tmp_path.iterdir()) == [path]


def test_many_files_are_all_there_on_return(tmp_path):
    files = {tmp_path / "sheets" / f"{n}.html": b"sheet %d" % n for n in range(50)}
    write_files(files.items())
    assert {file: file.read_bytes() for file in (tmp_path / "sheets").iterdir()} == files


@pytest.mark.parametrize("blocked", [0, 49])
def test_an_error_among_many_files_is_raised(tmp_path, blocked):
    (tmp_path / str(blocked)).mkdir()
    with pytest.raises(OSError) as raised:
        write_files((tmp_path / str(n), b"new") for n in range(50))
    assert raised.value.filename == str(tmp_path / str(blocked))
    assert not list(tmp_path.glob(".*"))
