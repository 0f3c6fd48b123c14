"""The nominal model: the plant as one store, one sleep load, one wake energy and one draw for each packet.

Planners read this, never the plant. A new part of the plant is folded into these figures here, and the
simulation of the real plant then shows how good that simplification is.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ohmnode.mpy_port.model.battery import level_at, voltage_at
from ohmnode.mpy_port.model.circuit import coldness, flow_w, needed_v
from ohmnode.node.loads import AFTER_PACKET, BEFORE_PACKET, BOOT, WAKE, Loads, board_w
from ohmnode.node.plant import Plant, boot_level_j
from ohmnode.node.radio import Mode
from ohmnode.node.storage import COLD_C, LEAST_V, RATED_C, ZERO_C_IN_K, health_at

IGNORED = {
    "storage.even_in_charge": "`ocv_j` follows from it",
    "charger.fitted": "the paper's cap on charging is kept, which only underrates a charger",
    "regulator.input_a_per_w": "it follows from `linear_v`",
    "regulator.input_w_per_w": "it follows from `efficiency`",
    "loads.names": "they are labels",
    "loads.always_w": "only their sum counts",
    **{f"loads.{name}": "it follows from `timed`" for name in ("wake_from", "before_from", "after_from")},
    **{f"loads.{name}": "it follows from `timed`" for name in ("before_s", "after_s")},
    "slices": "a plan cannot know the weather to come; `Site` has what the training traces show of it",
    "sensors.exact": "it only sums up the other fields of the sensors",
    "sensors.level_scale": "a plan cannot know that it will run on another store",
    "sensors.assumed_curve": "the same",
}
"""The fields of the plant that the model leaves out, and why. A test fails for any other."""

MOST_KEPT = 0.9  # of the store: a floor that would need more is for weather that the node cannot outlast


@dataclass(frozen=True, kw_only=True)
class Site:
    """What the model needs to know of the run and of its weather."""

    duration_s: float = 0.0
    cold_c: tuple[float, ...] = (RATED_C,)  # to plan the wake for: the first at which it can be fed
    long_frames: bool = False  # whether the weather changes within a frame
    night_j: float = 0.0
    chill_k: float = 0.0


class Draw(NamedTuple):
    """A sequence of loads, by what it takes above the sleep."""

    seconds: float
    energy_j: float
    mean_w: float
    peak_w: float


@dataclass(frozen=True, slots=True, kw_only=True)
class NominalModel:
    """The fields mean what they do in the plant's components, or in a policy's `Node`.

    Loads are on the regulator's output. An ageing cell is taken at its least health: levels stay on a new
    cell's scale, so all that flows is divided by `health`, and the resistance is multiplied by it.
    """

    frame_s: float
    has_circuit: bool

    capacity_j: float
    full_j: float  # the most that the charger reaches
    least_j: float  # that carries the sleep and the wake's peak, in the cold of the site
    initial_j: float
    resistance_ohm: float
    voltage_v: float
    paper_curve: bool
    cutoff_v: float
    empty_v: float
    capacitance_f: float
    ocv_v: tuple[float, ...]
    ocv_j: tuple[float, ...]
    voltage_varies: bool
    leak_a: float
    leak_w: float
    rechargeable: bool
    activation_k: float
    warming_k_per_w: float
    health: float

    min_charge_c: float
    max_charge_c: float
    power_path: bool
    input_v: float
    efficiencies: tuple[float, ...]
    efficiency_at_w: tuple[float, ...]
    limit_a: float
    limit_v: float
    limit_v_per_k: float
    cold_start_v: float
    cold_start_efficiency: float

    efficiency: float  # of the regulator; a linear one's at the nominal voltage
    amps_per_w: float
    quiescent_a: float

    max_rho: float
    circuit_w: float
    symbols: float
    snr_per_j: float
    modes: tuple[Mode, ...]
    has_packets: bool
    has_radio: bool

    sleep_w: float  # with the loads that are always on
    awake_w: float  # what the microcontroller adds to that while a packet is on the air
    down_w: float
    wake_j: float  # from the store, as is `boot_j`
    wake_peak_w: float
    boot_j: float
    boot_peak_w: float
    waking_s: float
    around_s: float  # these three are of the timed loads that go with each packet
    around_j: float
    around_peak_w: float
    restart_j: float
    keeps_time: bool

    unsure_share: float
    long_frames: bool
    night_j: float
    chill_k: float

    sensor_noise: float
    sensor_bits: int
    harvest_scale_w: float
    voltage_error_v: float
    sees_harvest: bool
    sees_channel: bool


def nominal_model(plant: Plant, site: Site = Site()) -> NominalModel:
    storage, charger, regulator = plant.storage, plant.charger, plant.regulator
    radio, loads, sensors = plant.radio, plant.loads, plant.sensors
    health, linear_v = health_at(storage, site.duration_s), regulator.linear_v
    boot, wake = timed_draw(loads, BOOT), timed_draw(loads, WAKE)
    around = timed_draw(loads, BEFORE_PACKET, AFTER_PACKET)
    colder_per_k = 1.0 / (COLD_C + ZERO_C_IN_K) - 1.0 / (RATED_C + ZERO_C_IN_K)
    model = NominalModel(
        frame_s=plant.frame_s,
        has_circuit=plant.needs_circuit or site.long_frames,
        capacity_j=storage.capacity_j,
        full_j=storage.capacity_j,
        least_j=0.0,
        initial_j=storage.initial_j,
        resistance_ohm=storage.resistance_ohm * (3.0 - 2.0 * health) * health,
        voltage_v=storage.voltage_v,
        paper_curve=storage.paper_curve,
        cutoff_v=storage.cutoff_v,
        capacitance_f=storage.capacitance_f,
        empty_v=max(storage.empty_v, LEAST_V),
        ocv_v=storage.ocv_v,
        ocv_j=storage.ocv_j,
        voltage_varies=storage.voltage_varies,
        leak_a=storage.leak_a / health,
        leak_w=storage.leak_w / health,
        rechargeable=storage.rechargeable,
        activation_k=math.log(storage.cold_factor) / colder_per_k,
        warming_k_per_w=storage.warming_k_per_w,
        health=health,
        min_charge_c=charger.min_charge_c,
        max_charge_c=charger.max_charge_c,
        power_path=charger.power_path,
        input_v=charger.input_v,
        efficiencies=charger.efficiencies,
        efficiency_at_w=charger.efficiency_at_w,
        limit_a=charger.limit_a / health,
        limit_v=charger.limit_v,
        limit_v_per_k=charger.limit_v_per_k,
        cold_start_v=charger.cold_start_v,
        cold_start_efficiency=charger.cold_start_efficiency,
        efficiency=(linear_v / storage.voltage_v if linear_v else regulator.efficiency) * health,
        amps_per_w=1.0 / storage.voltage_v if linear_v else 0.0,
        quiescent_a=regulator.quiescent_a / health,
        max_rho=radio.max_rho,
        circuit_w=radio.circuit_w,
        symbols=radio.symbols,
        snr_per_j=radio.snr_per_j,
        modes=radio.modes,
        has_packets=radio.has_packets,
        has_radio=not radio.absent,
        sleep_w=loads.sleep_w + loads.always_sum_w,
        awake_w=loads.active_w - loads.sleep_w,
        down_w=loads.down_w,
        wake_j=loads.wake_j / health,
        wake_peak_w=wake.peak_w,
        boot_j=loads.boot_j / health,
        boot_peak_w=boot.peak_w,
        waking_s=boot.seconds + wake.seconds,
        around_s=around.seconds,
        around_j=around.energy_j,
        around_peak_w=around.peak_w,
        restart_j=min(boot_level_j(plant), max(storage.capacity_j, loads.restart_j)),
        keeps_time=loads.keeps_time,
        unsure_share=1.0 if site.long_frames else 1.0 - health / health_at(storage, 0.0),
        long_frames=site.long_frames,
        night_j=0.0,
        chill_k=site.chill_k,
        sensor_noise=sensors.noise,
        sensor_bits=sensors.bits,
        harvest_scale_w=sensors.harvest_scale_w,
        voltage_error_v=sensors.voltage_error_v,
        sees_harvest=sensors.sees_harvest,
        sees_channel=sensors.sees_channel,
    )
    return _with_levels(model, site, boot, wake)


def _with_levels(model: NominalModel, site: Site, boot: Draw, wake: Draw) -> NominalModel:
    """Adds what follows from the store's curve: its useful range, and the cost of the timed wake and boot."""
    ceiling_v = min(model.limit_v, model.input_v or math.inf)
    full_j = min(level_at(model, ceiling_v), model.capacity_j) if model.voltage_varies else model.capacity_j
    if not model.rechargeable:
        full_j = model.capacity_j
    feasible_c = (each for each in site.cold_c if sag_level_j(model, wake.peak_w, each) <= MOST_KEPT * full_j)
    cold_c = next(feasible_c, site.cold_c[-1])
    least_j = sag_level_j(model, wake.peak_w, cold_c)
    return replace(
        model,
        full_j=full_j,
        least_j=least_j,
        wake_j=model.wake_j + _taken_j(model, wake, cold_c),
        boot_j=model.boot_j + _taken_j(model, boot, cold_c),
        night_j=min(site.night_j, MOST_KEPT * max(full_j - least_j, 0.0)),
    )


def timed_draw(loads: Loads, *whens: int, sleep_w: float | None = None) -> Draw:
    sleep_w = loads.sleep_w if sleep_w is None else sleep_w
    steps = [
        (each.seconds, max(board_w(loads, each) - sleep_w, 0.0)) for each in loads.timed if each.when in whens
    ]
    seconds, energy_j = sum(s for s, _ in steps), sum(s * power_w for s, power_w in steps)
    peak_w = max((power_w for _, power_w in steps), default=0.0)
    return Draw(float(seconds), float(energy_j), energy_j / seconds if seconds else 0.0, peak_w)


def packet_draw(model: NominalModel, mode: Mode) -> Draw:
    """One packet, with the awake microcontroller and the timed loads around it."""
    on_air_w, seconds = mode.power_w + model.awake_w, mode.busy_s + model.around_s
    energy_j = on_air_w * mode.busy_s + model.around_j
    mean_w = energy_j / seconds if model.around_s else on_air_w
    return Draw(seconds, energy_j, mean_w, max(on_air_w, model.around_peak_w))


def drain(model: NominalModel, extra_w: float) -> tuple[float, float]:
    """The current and the power that the regulator draws, with `extra_w` of loads above the sleep."""
    load_w = (model.sleep_w + extra_w) / model.efficiency
    return model.quiescent_a + load_w * model.amps_per_w, 0.0 if model.amps_per_w else load_w


def sag_level_j(model: NominalModel, extra_w: float, cell_c: float) -> float:
    """The least level that carries `extra_w` above the sleep in the dark. Infinite if a full store cannot."""
    amps, watts = drain(model, extra_w)
    return level_at(model, needed_v(model, coldness(model, cell_c), amps, watts)) if amps or watts else 0.0


def _taken_j(model: NominalModel, draw: Draw, cell_c: float) -> float:
    """What timed loads take from a store that is at most half full, with the losses of their peak."""
    if not draw.peak_w:
        return 0.0
    cold, (amps, watts) = coldness(model, cell_c), drain(model, draw.peak_w)
    low_v = max(needed_v(model, cold, amps, watts), voltage_at(model, 0.0))
    high_v = max(low_v, voltage_at(model, 0.5 * model.capacity_j))
    peak_w = -flow_w(model.resistance_ohm * cold, -amps, -watts, low_v, high_v)
    return peak_w * draw.energy_j / draw.peak_w


def can_brown_out(model: NominalModel) -> bool:
    """Whether the node can brown out even under a policy that sends only what it can pay for."""
    return bool(model.sleep_w or model.wake_j or model.quiescent_a)
