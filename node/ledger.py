"""The energy ledger. Results, tables, charts and requirements all take their entries from here."""

from dataclasses import dataclass, field, fields


def _entry(label: str) -> float:
    return field(default=0.0, metadata={"label": label})


@dataclass(slots=True)
class Ledger:
    """With the change of the stored energy, the other entries add up to the first."""

    harvested_j: float = _entry("harvested")
    transmitted_j: float = _entry("transmitted")
    circuit_j: float = _entry("radio circuit")
    mcu_j: float = _entry("microcontroller")
    charge_loss_j: float = _entry("charge loss")
    discharge_loss_j: float = _entry("discharge loss")
    converter_loss_j: float = _entry("regulator loss")
    charger_loss_j: float = _entry("charger loss")
    leaked_j: float = _entry("leaked")
    spilled_j: float = _entry("spilled")


LEDGER: dict[str, str] = {entry.name.removesuffix("_j"): entry.metadata["label"] for entry in fields(Ledger)}
"""Each entry's label, by its name in a result's `energy_j`."""

ENERGIES = LEDGER | {"stored_change": "change of store"}
"""All of `energy_j`."""

ENERGY_USES = {name: label for name, label in ENERGIES.items() if name != "harvested"}
