import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ohmnode.hil.link.inbox import KEPT_BYTES, Inbox
from ohmnode.mpy_port.firmware import retained_state, wire

FLOATS = st.floats(width=32, allow_nan=False)
QUESTION = wire.seal(
    7, wire.DECIDE, wire.pack(wire.QUESTIONS[2], 1.0, -2.0, 0.5, 0, 0, 258, *[0.0] * 8, 4.0, -1, 2.0, 8)
)


def test_a_line_is_as_the_manual_says():
    text = b"#ohm2 0007 D 3f800000c00000003f000000" + b"0" * 16 + b"00000102" + b"0" * 64
    text += b"40800000ffffffff4000000000000008"
    assert text + b" %08x\n" % zlib.crc32(text) == QUESTION


@given(st.integers(0, 0xFFFF), st.lists(FLOATS, min_size=13, max_size=13), st.binary(max_size=20))
def test_numbers_arrive_bit_for_bit_after_any_chatter(number, floats, chatter):
    numbers = (*floats[:5], 10**8, *floats[5:])
    line = wire.seal(number, wire.ACTION, wire.pack(wire.ANSWER, *numbers))
    version, got, kind, body = wire.unseal(chatter + line.replace(b"\n", b"\r\n"))
    assert (version, got, kind, wire.unpack(wire.ANSWER, body)) == (2, number, b"d", numbers)


def test_no_flipped_bit_or_lost_byte_passes():
    text = QUESTION.rstrip()
    for at in range(len(text)):
        assert wire.unseal(text[:at] + text[at + 1 :]) is None
        for bit in range(8):
            assert wire.unseal(text[:at] + bytes([text[at] ^ 1 << bit]) + text[at + 1 :]) is None


@pytest.mark.parametrize("letter", ["a", "\x03", "\n", "é", "#ohm"])
def test_any_text_makes_a_short_plain_line_that_never_fills_a_usb_packet(letter):
    for length in range(220):
        line = wire.seal(0xFFFF, wire.ERROR, wire.printable(letter * length))
        assert len(line) + 1 < 200 and len(line) % 64 and (len(line) + 1) % 64
        assert line[:-1].decode("ascii").isprintable()
        assert wire.unseal(line)[3] == wire.printable(letter * length)


@pytest.mark.slow
@given(st.lists(st.binary(max_size=300) | st.sampled_from([wire.MARK, b"\n", QUESTION[:40]])))
def test_random_bytes_do_not_keep_the_computer_from_the_next_answer(pieces):
    inbox = Inbox()
    for piece in pieces:
        assert inbox.messages(piece) == []
    assert inbox.messages(wire.seal(9, wire.RESTARTED)) == [(2, 9, b"r", b"")]
    assert len(inbox.last_output()) <= KEPT_BYTES


def test_an_echo_of_a_question_is_no_answer():
    assert Inbox().messages(QUESTION) == []


@given(
    st.integers(0, 86_399_999),
    st.integers(0, 255),
    st.integers(0, 65535),
    st.lists(FLOATS, min_size=1, max_size=64),
    st.tuples(st.integers(0, 2**32 - 1), st.integers(0, 2**32 - 1), st.binary(max_size=9)),
)
def test_the_retained_state_gives_back_what_it_was_given(clock_ms, mode, packets, memory, more):
    state = clock_ms, mode, packets, memory
    assert len(retained_state.packed(*state, 0, 0, b"")) == 7 + -(-len(memory) // 8) + 4 * sum(
        value != 0 for value in memory
    )
    for padding in (b"", bytes(5)):
        assert retained_state.unpacked(retained_state.packed(*state, *more) + padding, len(memory)) == (
            *state,
            *more,
        )


@pytest.mark.parametrize(
    "data", [b"", bytes(28), b"\xff" * 28, retained_state.packed(0, 0, 0, [1.0] * 8, 0, 0, b"")[:-1]]
)
def test_other_bytes_are_no_retained_state(data):
    assert retained_state.unpacked(data, 8) is None
