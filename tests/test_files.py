import pytest

from entrainer import EntrainerError, limits
from entrainer.files import read_text, replacing, write_text

TEXT = "# durée in µs\nx: 1\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_typographic_spaces_and_minus_signs(tmp_path):
    (tmp_path / "a").write_text("x:\u00a0\u22121\u200b\u20132", encoding="utf-8")
    assert read_text(tmp_path / "a") == "x: -1-2"


def test_what_cannot_be_read(tmp_path):
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    with (tmp_path / "huge").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
    for name, cause in {"binary": "not a text", "huge": "limit of", "absent": "the path"}.items():
        with pytest.raises(EntrainerError, match=f"{name}.*{cause}"):
            read_text(tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "new folder" / "a"
    write_text(path, "old")
    with (
        pytest.raises(EntrainerError, match=r"Cannot write .*No space"),
        replacing(path) as scratch,
    ):
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [item.read_text() for item in path.parent.iterdir()] == ["old"]
