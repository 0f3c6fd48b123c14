"""A user's script for 0.1.0, which uses every public name. Add to it, and change nothing.

The node has an ideal battery and no circuit power. 1 J sent in its frame of 1 s scores log2(1 + 1) bit/s.
"""

from math import isclose, log2
from pathlib import Path

import ohmnode

Path("node.toml").write_text("""
frame = { length = "1 s", max_rho = 0.9 }
harvest = { sequence = ["1 W", "3 W"] }
battery = { capacity = "8 J", initial = "4 J", resistance = "0 ohm", voltage = "2 V" }
radio = { circuit_power = "0 W", symbols = 2, noise_density = "0.5 W/Hz" }
channel = { path_loss = "0 dB" }
""")
scenario = ohmnode.load(source="node.toml", overrides={"runs": 2})
assert isinstance(scenario, ohmnode.Scenario)
assert not scenario.warnings
assert ohmnode.__version__

# Policies.
seen = []


def watch(now, node, memory):
    seen.append((now.harvest_w, now.gain, now.battery_j, now.air_c, now.time_of_day_s, now.frames_left))
    assert (node.frame_s, node.max_rho, node.capacity_j) == (1, 0.9, 8)
    assert (node.loss_per_w, node.circuit_w) == (0, 0)
    assert (len(memory), memory[7]) == (8, now.time_of_day_s)
    memory[7] += node.frame_s
    return ohmnode.split(rho=0.0, alpha_a=0.0, alpha_b=1.0, discharge_w=0.0)


def half(now, node, memory):
    return ohmnode.best_action(now, node, change_j=-now.battery_j / 2)


def beacon(now, node, memory):
    return ohmnode.send(mode=0, packets=3)


# Results.
result = ohmnode.run(scenario=scenario, policy=watch, engine="events")
assert seen[:2] == [(1, 1, 4, 20, 0, 2), (3, 1, 4, 20, 1, 1)]
assert isinstance(result, ohmnode.Result)
assert isclose(result.score, 1.5) and list(result.scores) == [result.score] * 2
assert (result.score_unit, result.score_ci95, result.score_bound) == ("bit/s", 0, None)
assert (result.uptime, result.brownouts, result.first_brownout_s) == (1, 0, None)
assert (result.longest_silence_s, result.min_battery_j) == (0, 4)
assert (result.in_sample, result.packets_delivered, result.table_bytes) == (False, None, None)
assert result.engine == "events" and result.simulate_s >= 0 and result.plan_s >= 0
assert all(isinstance(warning, str) for warning in result.warnings)
assert result.energy_j["harvested"] == result.energy_j["transmitted"] == 4
for sink in ("circuit", "mcu", "charge_loss", "discharge_loss", "converter_loss", "leaked", "spilled"):
    assert result.energy_j[sink] == 0
assert result.energy_j["stored_change"] == 0
assert (result.energy_j["charger_loss"], result.loads_j) == (0, {})
assert result.failure_cause is None
assert result.min_voltage_v > 0 and result.airtime_s_per_day == 86400
assert isclose(result.mean_current_a * result.autonomy_s * result.min_voltage_v, 8)
assert result.plot("energy").axes

frames = result.frame_table
assert list(frames["transmit_j"]) == [1, 3]
assert set(frames) >= {"policy", "frame", "time_s", "harvest_w", "gain", "air_c", "battery_j", "score"}
assert set(frames) >= {"rho", "alpha_a", "alpha_b", "discharge_w", "mode", "packets", "delivered", "down_s"}

roomy = ohmnode.load("lora", {"harvest.duration": "1 d", "frames": 2, "runs": 1})
assert ohmnode.run(roomy, beacon).frame_table["packets"].tolist() == [3, 3]


# A process.
def heater(env, node):
    yield node.wait_for("frame")
    yield env.timeout(0.25)
    assert (node.up, node.harvest_w, node.battery_j) == (True, 3, 4)
    yield node.draw(power_w=5.0, seconds=0.5)
    node.note("heated", detail="once")


heated = ohmnode.run(scenario, "direct", processes=[heater])
assert isclose(heated.energy_j["mcu"], 2.5)
noted = heated.timeline.query("event == 'heated'")
assert noted[["time_s", "battery_j", "detail"]].values.tolist() == [[1.75, 3, "once"]]

# Studies.
compared = ohmnode.compare(
    scenario, policies=["direct", half], baseline="direct", engine="events", processes=()
)
assert isclose(compared.loc["half", "score"], (2 + log2(5)) / 2)
assert isclose(compared.loc["half", "gap"], (2 + log2(5)) / 2 - 1.5)
assert compared.loc["half", "gap_ci95"] == 0

grid = {"battery.initial": ["0 J", "2 J"]}
swept = ohmnode.sweep(
    "node.toml", grid=grid, policies=["greedy"], engine="events", workers=1, scheduler=None, resume=False
)
assert swept["battery.initial"].tolist() == [0, 2] and swept["policy"].tolist() == ["greedy"] * 2
assert swept["score"].round(9).tolist() == [1.5, 2]

sizing = ohmnode.size(
    scenario,
    find="battery.initial",
    require="score>=2",
    policy="greedy",
    between=("1 J", "8 J"),
    engine="events",
)
assert sizing.found and 2 - 1e-9 <= sizing.value < 2.1 and sizing.result.score >= 2 - 1e-9
assert sizing.frontier == [{"battery.initial": sizing.value}]
assert "battery.initial" in sizing.verdict and all(isinstance(each, str) for each in sizing.warnings)

# Errors.
for error, call in [
    (ohmnode.InputError, lambda: ohmnode.load("node.toml", {"battery.capacity": "100 mA"})),
    (ohmnode.PolicyError, lambda: ohmnode.run(scenario, beacon, engine="events")),
]:
    try:
        call()
    except error as raised:
        assert isinstance(raised, ValueError)
    else:
        raise AssertionError(f"no {error.__name__}")

plan = ohmnode.plan("lora", "threshold")
assert isinstance(plan, ohmnode.Plan) and plan.name == "threshold" and plan.plan_s >= 0
assert plan.scenario.name == "lora"
weaker = ohmnode.load("lora", {"frames": 10, "battery.capacity": "50 mAh"})
assert ohmnode.run(weaker, plan).packets_delivered == 40
assert list(ohmnode.compare(weaker, [plan, "fixed"]).index) == ["threshold", "fixed"]


def cut_short(env, node):
    assert (yield node.draw(0.001, 1)) is True
    load = node.draw(0.01, 3600)
    yield env.timeout(10)
    load.interrupt()


with_it, without = (ohmnode.run(weaker, "fixed", processes=each) for each in ([cut_short], []))
assert abs(with_it.energy_j["mcu"] - without.energy_j["mcu"] - 0.101) < 1e-9

with open("node.py", "w") as file:
    file.write("import machine\nprint('awake')\nmachine.deepsleep(600_000)")
printed = []
emulation = ohmnode.emulate(
    ohmnode.load("soil", {"frames": 4}), "node.py", lib=(), console=lambda time_s, line: printed.append(line)
)
assert isinstance(emulation, ohmnode.Emulation) and emulation.result.uptime == 1 and printed == ["awake"] * 6
assert (emulation.resets["deep_sleep"], emulation.exceptions, emulation.error) == (5, [], None)
assert emulation.verdict and emulation.warnings and emulation.costs and 0 < emulation.awake_share < 1


def dated(now, node, memory):
    seen.append((now.battery_v, now.day_of_year, now.age_s))
    return ohmnode.send(0, 0)


result = ohmnode.run(ohmnode.load("soil", {"frames": 4, "harvest.start": "07-02"}), dated, engine="events")
assert 3 < seen[-1][0] < 4.3 and seen[-1][1] in (181, 182) and seen[-1][2] == 2700
assert (result.mean_age_s, result.score, result.score_unit) == (1800, 24, "reports/day")

short = ohmnode.load("soil", {"frames": 8, "actual.harvest.peak": "1 mW"})
tuning = ohmnode.tune(
    short, policy="fixed", free={"policy.interval": "15..60 min"}, engine="events", workers=1
)
assert tuning.tuned == {"policy.interval": "15 min"} and tuning.result.score == tuning.before.score == 96
assert tuning.verdict and tuning.warnings and tuning.rungs == []


def scaled(now, node, memory, packets=1):
    assert len(memory) == 12 and node.mode >= 0
    return ohmnode.spend(now, node, energy_j=packets * node.packet_j)


with_parameters = {"frames": 3, "policy.parameters.packets": 3, "policy.memory": 12}
assert ohmnode.run(ohmnode.load("lora", with_parameters), scaled).packets_delivered == 9
swept = ohmnode.sweep(
    roomy, {"seed": [1]}, ["kansal", "eno-max"], baseline="eno-max", workers=1, resume=False
)
assert swept["gap"][1] == swept["gap_ci95"][1] == 0

env = ohmnode.gym.NodeEnv(scenario="lora", overrides={"frames": 1, "policy.memory": 12})
observation, _ = env.reset(seed=1)
assert dict(zip(env.READINGS, observation, strict=True))["battery_j"] == env.now.battery_j
assert env.full_duty_j == 8 * env.node.packet_j
_, reward, terminated, truncated, info = env.step(scaled(env.now, env.node, env.memory))
assert (reward, terminated, truncated) == (1, True, False)
assert info == {"score": 1, "mean_age_s": 300, "brownouts": 0}

# Risk and fit.
stored = Path(__file__).with_name("scenarios")
tolerant = ohmnode.load(stored / "tolerant.toml")
running = {"nodes": 6, "engine": "batch", "workers": 1, "scheduler": None, "resume": False}
odds = ohmnode.risk(tolerant, policy="fixed", require="brownouts<=0", tolerance={}, **running)
assert (odds.years, odds.nodes, odds.failed_share, odds.failed_ci95[0]) == (1, 6, 0, 0)
assert odds.worst_year == odds.by_year[0].name and not odds.by_year[0].failed_share
assert len(odds.sensitivity) == 2 and odds.verdict and not isinstance(odds.warnings, str)
margin = ohmnode.size(tolerant, "battery.capacitance", [], "fixed", risk="5 %", tolerance={}, **running)
assert margin.found and margin.risk is None and margin.value > margin.needs[0] > 0

reading = {"column": 2, "unit": "V", "timezone": None, "dates": None, "decimal": "."}
in_the_dark = ohmnode.load(stored / "tolerant.toml", {"harvest.trace": stored / "dark-month.csv"})
fit = ohmnode.fit(
    in_the_dark,
    log=stored / "voltage.csv",
    free=["mcu.sleep_power"],
    until="2024-01-14",
    policy="fixed",
    engine="batch",
    workers=1,
    **reading,
)
assert isclose(fit.fitted["mcu.sleep_power"], 2 * 100 * 0.0015 / 3600, rel_tol=0.01)
assert fit.rms_v < 0.001 < fit.held_out.rms_v and fit.intervals and fit.departures
assert fit.verdict and fit.warnings and isinstance(fit.scenario, ohmnode.Scenario)
