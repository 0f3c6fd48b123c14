import binascii
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ohmnode.mpy_port.checksum import bitwise_crc32
from ohmnode.mpy_port.policies.table_file import table_fault

WHOLE = (Path(__file__).parents[1] / "promises/tables/version-1-frames-left.table").read_bytes()


@given(st.binary(max_size=100))
def test_the_fallback_checksum_is_zips(data):
    assert bitwise_crc32(data) == binascii.crc32(data)


def test_a_whole_table_has_no_fault():
    assert table_fault(WHOLE) == table_fault(bytearray(WHOLE)) == ""


def test_every_flipped_bit_and_every_cut_is_a_fault():
    for place in range(len(WHOLE)):
        assert table_fault(WHOLE[:place])
        for bit in range(8):
            assert table_fault(WHOLE[:place] + bytes([WHOLE[place] ^ 1 << bit]) + WHOLE[place + 1 :])


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"", "not an ohmnode table"),
        (b"PK" + WHOLE[2:], "not an ohmnode table"),
        (WHOLE[:7], "cut short at 7 bytes"),
        (WHOLE[:4] + b"\3" + WHOLE[5:], "has version 3, and this release reads up to version 2"),
        (WHOLE + b"\n", f"has {len(WHOLE) + 1} bytes, and should have {len(WHOLE)}"),
        (WHOLE[:-4] + bytes(4), "checksum is wrong"),
    ],
    ids=["empty", "foreign", "short", "newer", "long", "damaged"],
)
def test_a_fault_says_what_is_wrong(data, reason):
    assert reason in table_fault(data)
