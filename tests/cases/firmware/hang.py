"""It waits for a sensor that never answers on every fourth start, and the watchdog gets it out."""

import machine

dog = machine.WDT(timeout=20_000)
starts = int.from_bytes(machine.RTC().memory(), "little") + 1
machine.RTC().memory(starts.to_bytes(4, "little"))
ready = machine.Pin(26, machine.Pin.IN)
while starts % 4 == 0 and not ready.value():
    pass
machine.deepsleep(600_000)
