import pytest

from hardware.support.text import decode_text

TEXT = "# 5 µs – café\nvalue = 1.5\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        *((mark, name) for mark in ("", "\ufeff") for name in ("utf-8", "utf-16-le", "utf-16-be")),
        ("\ufeff", "utf-32-le"),
        ("\ufeff", "utf-32-be"),
        ("", "cp1252"),
    ],
)
def test_every_way_of_saving_gives_the_same_text(mark, encoding, ending):
    assert decode_text((mark + TEXT.replace("\n", ending)).encode(encoding)) == TEXT


@pytest.mark.parametrize("data", [bytes(64), bytes(range(256)), TEXT.encode("utf-16")[:-1]])
def test_other_bytes_are_refused(data):
    with pytest.raises(UnicodeError):
        decode_text(data)
