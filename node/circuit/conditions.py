"""What follows from the weather and the cell's age: its temperature and resistance, and the charger."""

from math import inf

from ohmnode.node.charger import can_charge, ceiling_v, output
from ohmnode.node.plant import Plant
from ohmnode.node.state import State
from ohmnode.node.storage import cell_temperature_c, health_at, resistance_ohm

LEAST_OHM = 1e-9  # to divide by, for an ideal store


def age(plant: Plant, state: State) -> None:
    """Fades the store up to the frame's start. It keeps its state of charge, and what goes has leaked."""
    stored = state.storage
    health = health_at(plant.storage, state.frame.number * plant.frame_s)
    state.ledger.leaked_j += stored.level_j * (stored.health - health)
    stored.health = health


def enter_slice(plant: Plant, state: State, number: int) -> None:
    """Takes on the weather of a slice of the frame. A frame that is not long has just one."""
    frame, slices = state.frame, plant.slices
    panel_w, air_c = frame.harvest_w, frame.air_c
    if slices.per_frame > 1:
        at = frame.number * slices.per_frame + number
        panel_w, air_c = slices.harvest_w[at], slices.air_c[at]
        frame.slice_number = number
        frame.slice_left_s = plant.frame_s / slices.per_frame if number + 1 < slices.per_frame else inf

    storage, stored, charger, charging = plant.storage, state.storage, plant.charger, state.charger
    cell_c = cell_temperature_c(storage, air_c, panel_w)
    if cell_c != stored.cell_c or storage.fade_per_s > 0.0:
        stored.cell_c = cell_c
        stored.resistance_ohm = resistance_ohm(storage, cell_c, stored.health)
        stored.conductance = 1.0 / max(stored.resistance_ohm, LEAST_OHM)
        stored.per_health = 1.0 / stored.health
        mild = can_charge(charger, cell_c)
        charging.may_charge, charging.connected = mild and storage.rechargeable, mild or charger.power_path
        charging.ceiling_v = ceiling_v(charger, cell_c)
    if panel_w != charging.panel_w:
        charging.panel_w = panel_w
        charging.output_a, charging.output_w = output(charger, panel_w)
