import pytest

from ohmnode.node.parts.lora import airtime_s, sensitivity_dbm


@pytest.mark.parametrize(
    ("factor", "bandwidth_hz", "payload", "airtime_ms"),
    [
        (7, 125e3, 20, 56.576),
        (12, 125e3, 20, 1318.912),
        (10, 125e3, 20, 45.25 * 8.192),
        (11, 125e3, 20, 45.25 * 16.384),  # the first with low data rate optimisation
        (11, 250e3, 20, 40.25 * 8.192),
        (12, 125e3, 0, 20.25 * 32.768),
    ],
)
def test_airtime(factor, bandwidth_hz, payload, airtime_ms):
    assert 1e3 * airtime_s(factor, bandwidth_hz, payload) == pytest.approx(airtime_ms, rel=1e-12)


def test_sensitivity():
    assert [sensitivity_dbm(factor, 125e3, 6.0) for factor in (7, 12)] == pytest.approx(
        [-124.5, -137], abs=0.05
    )
