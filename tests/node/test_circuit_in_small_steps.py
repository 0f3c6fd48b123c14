"""Scenarios with drawn keys, against an integration that shares no code with the product."""

from pathlib import Path
from types import SimpleNamespace

import pytest
from any_node import off_or, sized
from hypothesis import given, settings
from hypothesis import strategies as st
from small_steps import integrate

import ohmnode
from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.sim.scenario.loading import from_document


@st.composite
def nodes(draw):
    series, is_capacitor = draw(st.integers(1, 2)), draw(st.booleans())
    linear_charger = draw(st.booleans())
    return SimpleNamespace(
        frame_s=60.0,
        harvests_w=draw(st.lists(off_or(sized(1e-4, 0.05)), min_size=4, max_size=4)),
        air_c=draw(st.sampled_from([-20.0, 10.0, 25.0, 45.0])),
        is_capacitor=is_capacitor,
        ocv_v=[0.0, 4.2] if is_capacitor else [3.0, 3.5, 3.6, 3.9, 4.2],
        charge_c=draw(sized(2, 20)),
        share=draw(st.sampled_from([0.0, 0.8, 0.9, 1.0] if is_capacitor else [0.1, 0.3, 0.6, 1.0])),
        cutoff_v=2.5 if is_capacitor else 3.0,
        ohms=draw(sized(0.5, 4)),
        series=series,
        parallel=draw(st.integers(1, 2)),
        cold_factor=draw(st.sampled_from([1.0, 7.0])),
        fade=draw(off_or(st.floats(0.01, 0.1))),
        age_s=3 * 365 * 86400,
        leak_a=draw(off_or(sized(1e-6, 1e-4))),
        rechargeable=draw(st.sampled_from([True, True, False])),
        input_v=series * draw(st.floats(3.9, 6)) if linear_charger else 0.0,
        limit_a=draw(sized(2e-3, 0.1)),
        limit_v=series * draw(st.floats(3.7, 4.4)),
        per_degree_v=draw(st.sampled_from([0.0, -0.004])),
        power_path=draw(st.booleans()),
        cold_start_v=series * draw(st.floats(0.1, 0.4)),
        linear_regulator=draw(st.booleans()),
        rail_v=3.3,
        quiescent_a=draw(off_or(sized(1e-6, 1e-4))),
        sleep_a=draw(sized(1e-5, 1e-3)),
        always_a=draw(off_or(sized(1e-4, 5e-3))),
        active_a=draw(sized(2e-3, 0.02)),
        wake_s=draw(sized(0.1, 2)),
        sensor_a=draw(sized(1e-3, 0.02)),
        sensor_s=draw(sized(0.1, 3)),
        radio_a=draw(sized(0.01, 0.05)),
        airtime_s=draw(sized(0.05, 1)),
    )


def document(node):
    if node.is_capacitor:
        store = {"capacitance": f"{node.charge_c / 4.2} F", "voltage": "4.2 V", "empty_voltage": "0 V"}
        store["initial"] = f"{4.2 * node.share * node.series} V"
    else:
        store = {"capacity": f"{node.charge_c} As", "voltage": "3.7 V", "ocv": [f"{v} V" for v in node.ocv_v]}
        store["initial"] = f"{100 * node.share} %"
    charger = {"kind": "linear", "input_voltage": f"{node.input_v} V"}
    if not node.input_v:
        charger = {"efficiency": [["0.1 mW", "60 %"], ["10 mW", "90 %"]], "cold_start_efficiency": "10 %"}
        charger["cold_start_voltage"] = f"{node.cold_start_v} V"
    mode = {"draw": f"{node.radio_a} A", "airtime": f"{node.airtime_s} s", "output": "0 dBm"}
    return {
        "frame": {"length": f"{node.frame_s} s"},
        "harvest": {"sequence": [f"{each} W" for each in node.harvests_w], "air": f"{node.air_c} degC"},
        "battery": {
            **store,
            "resistance": f"{node.ohms} ohm",
            "cutoff": f"{node.cutoff_v} V",
            "series": node.series,
            "parallel": node.parallel,
            "cold_factor": node.cold_factor,
            "fade": f"{100 * node.fade} %/year",
            "age": f"{node.age_s} s",
            "leakage": f"{node.leak_a} A",
            "rechargeable": node.rechargeable,
            "min_charge_temperature": "0 degC",
            "max_charge_temperature": "40 degC",
        },
        "charger": {
            **charger,
            "max_current": f"{node.limit_a} A",
            "voltage": f"{node.limit_v} V",
            "voltage_per_degree": f"{node.per_degree_v} V",
            "power_path": node.power_path,
        },
        "regulator": {
            **({"kind": "linear"} if node.linear_regulator else {"efficiency": "85 %"}),
            "voltage": f"{node.rail_v} V",
            "quiescent": f"{node.quiescent_a} A",
        },
        "mcu": {
            "sleep_power": f"{node.sleep_a} A",
            "active_power": f"{node.active_a} A",
            "wake_time": f"{node.wake_s} s",
            "restart_level": "never",
        },
        "loads": [
            {"name": "steady", "when": "always", "draw": f"{node.always_a} A"},
            {
                "name": "sensor",
                "when": "before_packet",
                "draw": f"{node.sensor_a} A",
                "duration": f"{node.sensor_s} s",
            },
        ],
        "radio": {"modes": [mode | {"sensitivity": "-120 dBm"}]},
        "channel": {"path_loss": "100 dB"},
    }


@pytest.mark.slow
@given(nodes())
@settings(max_examples=120)
def test_the_plant_ends_where_small_steps_do(node):
    scenario = from_document(document(node), "drawn", Path())
    result, wanted = ohmnode.run(scenario, "fixed", engine="events"), integrate(node, 0.2)
    storage, health = scenario.plant.storage, 1 - node.fade * (node.age_s + 180) / (365 * 86400)
    end_v = voltage_at(storage, result.frame_table["battery_j"].iloc[-1] / health)
    assert end_v == pytest.approx(wanted.rest_v, abs=0.004 * node.series)
    assert result.packets_delivered == wanted.packets
    if result.first_brownout_s is not None:
        assert result.first_brownout_s == pytest.approx(wanted.down_s, abs=0.4)
    if result.uptime == 1:
        assert wanted.down_s is None
        assert result.min_voltage_v == pytest.approx(wanted.lowest_v, abs=0.004 * node.series)
        assert result.mean_current_a == pytest.approx(wanted.drawn_c / 240, rel=1e-3)
