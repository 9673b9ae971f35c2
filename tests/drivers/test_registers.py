import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.device import Device, Request
from drivers.profiles import Profile
from drivers.registers import Register
from tests.drivers.wire import bare_device


@pytest.mark.parametrize(
    ("kind", "order", "words", "number"),
    [
        ("float32", "CDAB", [0x0651, 0x3F9E], 1.2345678),
        ("float32", "ABCD", [0x4145, 0x851E], 12.345),
        ("float32", "BADC", [0x4541, 0x1E85], 12.345),
        ("float32", "DCBA", [0x1E85, 0x4541], 12.345),
        ("int32", "CDAB", [0x3F31, 0x000C], 802609),
        ("int32", "CDAB", [65480, 65535], -56),
        ("uint32", "ABCD", [0x0001, 0x7C4F], 97359),
        ("int16", "ABCD", [0xFFFF], -1),
        ("uint16", "ABCD", [0xFFFF], 65535),
    ],
)
def test_words_from_manuals(kind, order, words, number):
    assert Register(address=0, type=kind, order=order).unpack(words) == pytest.approx(number, rel=2e-7)


@given(st.integers(-(2**31), 2**31 - 1), st.sampled_from(["ABCD", "CDAB", "BADC", "DCBA"]))
def test_packing_is_undone_by_unpacking(number, order):
    register = Register(address=0, type="int32", order=order)
    assert register.unpack(register.pack(number)) == number


def test_neighbours_share_a_request_and_holes_are_not_read():
    device = bare_device(
        a={"address": 0},
        b={"address": 1, "type": "float32"},
        c={"address": 4},
        d={"table": "input", "address": 5},
    )
    assert device.requests() == [Request("holding", 0, 3), Request("holding", 4, 1), Request("input", 5, 1)]


def test_a_read_limit_never_splits_a_value():
    inputs = bare_device(**{f"v{at}": {"address": at, "type": "float32"} for at in (0, 2, 4)}).inputs
    device = Device("limited", 1, Profile(max_registers=5, points={}), inputs)
    assert device.requests() == [Request("holding", 0, 4), Request("holding", 4, 2)]
