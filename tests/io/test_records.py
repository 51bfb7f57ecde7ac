import re

from hypothesis import given
from hypothesis import strategies as st

from spatialstein._io.records import is_plainly_quoted

CELL = r'("([^"\n]|"")*"|[^",\n]*)'
PIECES = st.sampled_from(["a", "a" * 31, '"', '""', ",", "\n", ',"a,",', ',"' + "a" * 59 + '"\n'])


@given(st.lists(PIECES, max_size=12), st.integers(0, 64))
def test_plain_quotes_are_those_of_a_strict_grammar(pieces, offset):
    text = "," * offset + "".join(pieces) + "\n"
    plain = all(re.fullmatch(f"{CELL}(,{CELL})*", line) for line in text.split("\n"))
    assert is_plainly_quoted(text.encode(), ",") == plain


def test_a_stray_quote_is_found_at_every_place_in_a_word_of_bits():
    for offset in range(130):
        start = b"," * offset
        assert is_plainly_quoted(start + b'"a","' + b"a" * 200 + b'"\n', ",")
        for line in b'a"b"\n', b'"a"b\n', b'"a\nb"\n', b'"a\n':
            assert not is_plainly_quoted(start + line, ",")
