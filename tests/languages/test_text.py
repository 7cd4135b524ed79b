import codecs

import pytest

from mediator.languages.text import read_text
from mediator.logic.errors import ModelError

SAMPLE = 'Zoë[city -> "東京", mood -> "🙂"].\nbob:Person.\n'


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "a.ol").write_bytes(data)
        return read_text(tmp_path / "a.ol", "a.ol").content

    return read


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_encodings(read, encoding, mark, line_end):
    assert read((mark + SAMPLE.replace("\n", line_end)).encode(encoding)) == SAMPLE


@pytest.mark.parametrize("data", [b"", codecs.BOM_UTF8, codecs.BOM_UTF16_LE])
def test_empty_files(read, data):
    assert read(data) == ""


@pytest.mark.parametrize(
    "text", ["Größe: 5 €", "São João, ação", "l’été « déjà »", "¿Qué año?", "12 m², 3 °C"]
)
def test_western_text_in_windows_1252(read, text):
    assert read(text.encode("cp1252")) == text


@pytest.mark.parametrize(
    "second_line",
    [
        "Москва".encode("cp1251"),
        "Αθήνα".encode("cp1253"),
        "Wrocław".encode("cp1250"),
        "Łódź".encode("cp1250"),
        "北京".encode("gbk"),
        "テスト".encode("shift_jis"),
        "Zoë and Ren".encode() + b"\xe9",
    ],
)
def test_other_encodings_are_not_guessed(read, second_line):
    with pytest.raises(
        ModelError, match=r"(?s)^a\.ol:2:\d+: byte 0x.. is not valid UTF-8.*save the file as UTF-8"
    ):
        read(b"a:B.\r\n" + second_line)


def test_a_byte_order_mark_rules_out_guessing(read):
    with pytest.raises(ModelError, match=r"a\.ol:1:4: byte 0xE9"):
        read(codecs.BOM_UTF8 + b"Ren\xe9e")


def test_utf_16_that_breaks_off(read):
    with pytest.raises(ModelError, match=r"a\.ol:2:2: .* not valid UTF-16"):
        read("a.\nbc".encode("utf-16")[:-1])


def test_binary_file(read):
    with pytest.raises(ModelError, match=r"a\.ol:1:16: this is not a text file"):
        read(b"SQLite format 3\0" + bytes(100))


@pytest.mark.parametrize("name", ["missing.ol", "."])
def test_unreadable_path(tmp_path, name):
    with pytest.raises(ModelError, match=r"cannot read rules\.ol: "):
        read_text(tmp_path / name, "rules.ol")
