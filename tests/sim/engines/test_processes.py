"""The simpy engine's timeline, and processes of a user's own."""

import pytest
import simpy
from nodes import mode, scenario

import ohmnode
from ohmnode import send, split

NODE = {"frame_s": 60.0, "capacity_j": 10.0, "resistance_ohm": 0.0, "modes": (mode(),), "restart_j": 1.0}


def silent(now, node, memory):
    return send(0, 0)


def test_the_timeline_has_each_event_at_its_exact_time():
    made = scenario([0.4], initial_j=0.0, resistance_ohm=0.0)
    timeline = ohmnode.run(made, lambda *_: split(0.5, 0, 1, 0.8)).timeline
    assert list(timeline.event) == ["frame", "full", "transmit", "empty"]
    assert list(timeline.time_s) == pytest.approx([0, 0.25, 0.5, 0.625])
    assert list(timeline.battery_j) == [0, 0.1, 0.1, 0]


def test_a_store_that_sags_is_not_called_empty():
    """100 mW through 10 Ω needs 2.5 V to keep 2 V at the terminals, and 1 F holds 1.125 J between the two."""
    store = {"capacitance_f": 1.0, "voltage_v": 3.0, "cutoff_v": 2.0, "capacity_j": 2.5, "initial_j": 1.2}
    made = scenario([0.0], **NODE | store | {"resistance_ohm": 10.0})
    timeline = ohmnode.run(made, lambda *_: send(0, 100)).timeline
    assert list(timeline.event) == ["frame", "transmit", "sagged", "brownout"]
    assert timeline.battery_j.iloc[-1] == pytest.approx(1.125)


@pytest.mark.parametrize(("every_s", "burst_s"), [(45.0, 30.0), (60.0, 60.0), (59.0, 1.0)])
def test_a_sensors_bursts_are_paid_for_to_the_second_across_frames(every_s, burst_s):
    def sensor(env, node):
        for _ in range(3):
            yield env.timeout(every_s)
            yield node.draw(0.01, burst_s)

    result = ohmnode.run(scenario([0.001] * 10, **NODE, initial_j=5.0), silent, processes=[sensor])
    assert result.energy_j["mcu"] == pytest.approx(3 * burst_s * 0.01)
    assert result.energy_j["stored_change"] == pytest.approx(0.6 - 3 * burst_s * 0.01)
    assert len(result.frame_table) == 10


def test_a_process_can_bring_the_node_down_and_see_it_happen():
    seen = []

    def heater(env, node):
        yield env.timeout(70)
        node.draw(0.1, 40)
        node.draw(0.1, 40)
        yield env.timeout(5)
        seen.append(node.battery_j)
        yield node.wait_for("brownout")
        seen.append((env.now, node.up))
        node.note("heater", "lost")

    result = ohmnode.run(scenario([0.0] * 3, **NODE, initial_j=5.0), silent, processes=[heater])
    assert seen == [pytest.approx(4.0), (pytest.approx(95.0), False)]
    assert result.first_brownout_s == pytest.approx(95.0)
    assert "heater" in list(result.timeline.event)


def test_a_process_that_draws_nothing_changes_nothing():
    def fidget(env, node):
        while True:
            yield node.draw(0.0, 0.13)

    made = scenario([0.03, 0.1, 0.0, 0.2], initial_j=0.05)
    with_it, without = ohmnode.run(made, "greedy", processes=[fidget]), ohmnode.run(made, "greedy")
    assert with_it.energy_j == pytest.approx(without.energy_j, abs=1e-12)


def test_processes_are_refused_on_the_batch_engine_and_when_they_are_no_generators():
    made = scenario([0.1])
    with pytest.raises(ohmnode.InputError, match="events engine"):
        ohmnode.run(made, "greedy", engine="batch", processes=[print])
    with pytest.raises(ohmnode.InputError, match="generator function"):
        ohmnode.run(made, "greedy", processes=[lambda env, node: None])
    with pytest.raises(ohmnode.InputError, match=r"function of \(env, node\)"):
        ohmnode.run(made, "greedy", processes=[lambda env: (yield env.timeout(1))])


def test_a_process_needs_no_list_round_it_and_draws_only_numbers():
    def burst(env, node):
        yield node.draw(0.01, 0.5)

    def with_units(env, node):
        yield node.draw("10 mW", "0.5 s")

    made = scenario([0.1], initial_j=0.05)
    assert ohmnode.run(made, "direct", processes=burst).energy_j["mcu"] == pytest.approx(0.005)
    with pytest.raises(ohmnode.InputError, match="watts and seconds as numbers"):
        ohmnode.run(made, "direct", processes=with_units)


@pytest.mark.parametrize("waits", [False, True])
def test_interrupting_a_draw_ends_its_load(waits):
    causes = []

    def sensor(env, node):
        load = node.draw(0.01, 3600)
        yield env.timeout(10)
        load.interrupt("done")
        try:
            yield load if waits else env.timeout(1)
        except simpy.Interrupt as interrupt:
            causes.append(interrupt.cause)

    result = ohmnode.run(scenario([0.01] * 30, **NODE, initial_j=5.0), silent, processes=[sensor])
    assert result.energy_j["mcu"] == pytest.approx(0.1)
    assert causes == ["done"] * waits


def test_a_brownout_ends_a_load_for_good_and_its_process_can_tell():
    """After the first 1 J, the other 4 J last 40 s. The third frame charges, and the fourth boots."""
    seen = []

    def heater(env, node):
        for seconds in (10, 1000):
            seen.append(((yield node.draw(0.1, seconds)), env.now))

    result = ohmnode.run(scenario([0, 0, 0.1, 0, 0], **NODE, initial_j=5.0), silent, processes=[heater])
    assert seen == [(True, 10), (False, pytest.approx(50))]
    assert (result.brownouts, result.energy_j["mcu"]) == (1, pytest.approx(5.0))
    assert list(result.frame_table.down_s) == pytest.approx([10, 60, 60, 0, 0])


def test_failing_to_wake_ends_a_load_too():
    seen = []

    def sensor(env, node):
        seen.append(((yield node.draw(0.001, 1000)), env.now))

    ohmnode.run(scenario([0.0] * 3, **NODE, initial_j=1.5, wake_j=1.0), silent, processes=[sensor])
    assert seen == [(False, 60)]


def test_a_load_that_begins_while_the_node_is_down_takes_its_time_and_draws_from_the_recovery():
    """So a loop of draws cannot spin while the node is down."""
    seen = []

    def sensor(env, node):
        yield node.wait_for("brownout")
        seen.append(((yield node.draw(0.01, 150)), env.now))

    result = ohmnode.run(
        scenario([0, 0.1, 0, 0], **NODE, initial_j=1e-8, sleep_w=1e-9), silent, processes=[sensor]
    )
    assert seen == [(False, pytest.approx(160))]
    assert result.energy_j["mcu"] == pytest.approx(0.01 * 40, rel=1e-5)


def test_loads_that_change_together_at_a_frames_end_are_all_counted():
    def sensors(env, node):
        for _ in range(3):
            yield node.draw(0.001, 60) & node.draw(0.002, 60) & node.draw(0.003, 30)

    result = ohmnode.run(scenario([0.0] * 4, **NODE, initial_j=5.0), silent, processes=[sensors])
    assert result.energy_j["mcu"] == pytest.approx(3 * (0.06 + 0.12 + 0.09))


WEAK = NODE | {"resistance_ohm": 5.0, "voltage_v": 3.0, "initial_j": 10.0}  # it gives 0.45 W at most


@pytest.mark.parametrize("order", [1, -1])
def test_a_load_that_ends_as_another_begins_does_not_overlap_it(order):
    seen = []

    def first(env, node):
        seen.append((yield node.draw(0.3, 2)))

    def second(env, node):
        yield env.timeout(2)
        node.draw(100, 0)
        seen.append((yield node.draw(0.3, 2)))

    result = ohmnode.run(scenario([0.0], **WEAK), silent, processes=[first, second][::order])
    assert (seen, result.brownouts, result.energy_j["mcu"]) == ([True, True], 0, pytest.approx(1.2))


def test_nor_does_it_reach_into_the_dark_frame_that_begins_as_it_ends():
    def pump(env, node):
        assert (yield node.draw(0.6, 60))

    assert ohmnode.run(scenario([1.0, 0.0], **WEAK), silent, processes=[pump]).brownouts == 0


def test_a_load_that_begins_at_the_instant_of_a_recovery_has_power_throughout():
    seen = []

    def sensor(env, node):
        yield env.timeout(120)
        seen.append((yield node.draw(0.01, 1)))
        yield env.timeout(59)
        yield env.timeout(0)
        seen.append(node.harvest_w)

    ohmnode.run(scenario([0, 0.1, 0, 0.2], **NODE, sleep_w=1e-9), silent, processes=[sensor])
    assert seen == [True, 0.2]


def test_switching_off_a_load_that_a_brownout_has_ended_does_nothing():
    def heater(env, node):
        load = node.draw(1, 20)
        yield env.timeout(15)
        load.interrupt()
        node.note("off", str((yield load)))

    timeline = ohmnode.run(scenario([0.0], **NODE, initial_j=5.0), silent, processes=[heater]).timeline
    assert list(timeline.query("event == 'off'").detail) == ["False"]
