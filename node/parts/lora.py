"""LoRa's airtime and sensitivity, by the formulas of Semtech's SX126x and SX127x datasheets.

The virtual radio runs this file on MicroPython too.
"""

import math

THERMAL_NOISE_DBM_PER_HZ = -174.0
LONG_SYMBOL_S = 0.016  # from here on, drivers turn low data rate optimisation on


def airtime_s(
    spreading_factor: int,
    bandwidth_hz: float,
    payload_bytes: int,
    *,
    preamble_symbols: int = 8,
    parity_bits: int = 1,
    header: bool = True,
    crc: bool = True,
    low_data_rate: "bool | None" = None,
) -> float:
    """The defaults are those of LoRaWAN's uplinks. One parity bit is the coding rate 4/5."""
    symbol_s = (1 << spreading_factor) / bandwidth_hz
    if low_data_rate is None:
        low_data_rate = symbol_s >= LONG_SYMBOL_S
    sync_symbols, spare_bits = (4.25, 8) if spreading_factor >= 7 else (6.25, 0)
    bits_per_block = 4 * (spreading_factor - (2 if low_data_rate else 0))
    # Those that the first 8 symbols do not hold.
    bits = 8 * payload_bytes + 16 * crc + 20 * header + spare_bits - 4 * spreading_factor
    blocks = max(math.ceil(bits / bits_per_block), 0)
    return (preamble_symbols + sync_symbols + 8 + (4 + parity_bits) * blocks) * symbol_s


def sensitivity_dbm(spreading_factor: int, bandwidth_hz: float, noise_figure_db: float) -> float:
    least_snr_db = -7.5 - 2.5 * (spreading_factor - 7)
    return THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(bandwidth_hz) + noise_figure_db + least_snr_db
