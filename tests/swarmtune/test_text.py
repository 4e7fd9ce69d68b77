import gzip
import io
import zipfile

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from swarmtune.errors import InputError
from swarmtune.text import decode

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
NUMBERS = "3 2 30\n10 20 30\n1 2 3\n4 5 6\n5 6\n"
WESTERN = {
    "one number": "1\n",
    "numbers": NUMBERS,
    "coded levels": "A,B,y\n-1,-1,3.5\n-1,+1,4.5\n+1,-1,2.5\n+1,+1,7.5\n",
    "rules": f"{'#' * 70}\n# *** +++ ***\n{'#' * 70}\n{NUMBERS}",
    "one accent": f"# café\n{NUMBERS}",
    "hard spaces": NUMBERS.replace(" ", "\xa0"),
    "headings": "Température (°C);Größe;Preis €\n20;1;3,5\n30;2;4,25\n",
    "a study": 'name = "año"\ndescription = "“Quick” runs of 5 µs"\nsolver = "bfoa"\n',
    "an option": 'command = "solve --encoding=latin_1"\ndescription = "5 € a run"\n',
}
OTHERS = {
    "greek": "λ,β,y\n0.1,1,3.5\n0.2,2,4.5\n",
    "russian": f"# Задача для теста\n{NUMBERS}",
    "chinese": "A,温度,y\n1,20,3.5\n2,30,4.5\n",
}


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
@pytest.mark.parametrize("name", WESTERN)
def test_western_text_is_read_in_every_encoding(name, encoding):
    # Only an even count of bytes can be mistaken for UTF-16.
    for text in (WESTERN[name], WESTERN[name] + "\n"):
        assert decode(text.encode(encoding), "a") == text


@pytest.mark.parametrize("encoding", UNICODE)
@pytest.mark.parametrize("name", OTHERS)
def test_other_scripts_are_read_in_unicode(name, encoding):
    for text in (OTHERS[name], OTHERS[name] + "\n"):
        assert decode(text.encode(encoding), "a") == text


@pytest.mark.parametrize("text", ["", "1", "12", "a\n", "\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_empty_or_tiny_file_is_read(text, encoding):
    assert decode(text.encode(encoding), "a") == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("megabytes", [1, 11])  # charset-normalizer decodes lazily from 10 MB on
def test_an_accent_is_read_after_megabytes_of_ascii(encoding, megabytes):
    text = NUMBERS * (megabytes * 2**20 // len(NUMBERS)) + "# café\n"
    for ending in ("", "\n"):
        is_same = decode((text + ending).encode(encoding), "a") == text + ending
        assert is_same  # pytest would take minutes to show the difference


@pytest.mark.parametrize(("comment", "encoding"), [("Grüße", "cp850"), ("データ、", "shift_jis")])
def test_a_comment_in_another_code_page_leaves_the_numbers_alone(comment, encoding):
    for numbers in (NUMBERS, NUMBERS + "\n"):
        assert decode(f"# {comment}\n{numbers}".encode(encoding), "a").endswith(f"\n{numbers}")


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\r\x1a\ufeff")))
@example("#d\nb")
@example("+1;+1\n")
@example("name,best\nλ_0.txt,\N{MINUS SIGN}12\nλ_1.txt,\N{MINUS SIGN}7\n")
def test_any_utf_8_is_read_as_it_is(text):
    assert decode(text.encode(), "a") == text


def test_zipped_text_with_any_line_ends_is_read():
    assert decode(gzip.compress("1\r\n2\r3\n\x1a".encode("utf-16")), "a") == "1\n2\n3\n"


def zip_archive():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.txt"), NUMBERS)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [zip_archive(), b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01", bytes(100)],
    ids=["zip", "png", "zeros"],
)
def test_a_binary_file_is_refused(content):
    for padded in (content, content + b"\x01"):
        with pytest.raises(InputError, match="a: this is not a text file"):
            decode(padded, "a")
