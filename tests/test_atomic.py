import pytest

from qcd.atomic import draft_of, write_file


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
