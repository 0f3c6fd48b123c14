"""The power path in volts and amps, for a plant that a balance of powers cannot describe.

panel ─ charger ─┬─ regulator ─ MCU, radio, other loads
                 └─ r(T) ─ store
"""
