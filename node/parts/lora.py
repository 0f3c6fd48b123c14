"""LoRa's airtime and sensitivity, by the formulas of Semtech's SX126x and SX127x datasheets.

The coding rate is 4/5, with 8 preamble symbols, an explicit header and a CRC, as in LoRaWAN's uplinks.
"""

import math

PREAMBLE_SYMBOLS = 8 + 4.25  # with the sync word
THERMAL_NOISE_DBM_PER_HZ = -174.0
LONG_SYMBOL_S = 0.016  # from here on, low data rate optimisation is on


def airtime_s(spreading_factor: int, bandwidth_hz: float, payload_bytes: int) -> float:
    """For spreading factors 7 to 12."""
    symbol_s = (1 << spreading_factor) / bandwidth_hz
    bits_per_block = 4 * (spreading_factor - (2 if symbol_s >= LONG_SYMBOL_S else 0))
    bits = 8 * payload_bytes - 4 * spreading_factor + 28 + 16  # those that the first 8 symbols do not hold
    return (PREAMBLE_SYMBOLS + 8 + 5 * max(math.ceil(bits / bits_per_block), 0)) * symbol_s


def sensitivity_dbm(spreading_factor: int, bandwidth_hz: float, noise_figure_db: float) -> float:
    least_snr_db = -7.5 - 2.5 * (spreading_factor - 7)
    return THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(bandwidth_hz) + noise_figure_db + least_snr_db
