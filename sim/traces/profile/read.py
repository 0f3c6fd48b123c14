"""Reads a profiler's export into a `Profile`: the rows, the wakes in them, and one wake's steps."""

from pathlib import Path

import numpy as np

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import human, human_duration
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.profile.columns import open_export, read_recording
from ohmnode.sim.traces.profile.load import Profile
from ohmnode.sim.traces.profile.recording import RESOLUTION_S, Recording
from ohmnode.sim.traces.profile.steps import reduced
from ohmnode.sim.traces.profile.wakes import LONGEST_WAIT_S, Wake, find_wakes
from ohmnode.sim.traces.reader.read import naming_the_file

MOST_MISSING = 0.02  # of a wake's time, or of its charge
FEWEST_SAMPLES = 5
MANY_WAITS, LONG_WAIT_S = 10, 0.015
HIGHEST_LIKELY_A = 5.0


def read_file(path: Path, reading: Reading) -> Profile:
    warnings: list[str] = []
    with naming_the_file(path):
        export = open_export(path, reading, warnings)
        fmt, label = export.format, export.current.label
        recording = read_recording(export, warnings)
        del export  # it holds the file's text
        wakes = find_wakes(recording)
        floor_a = _floor_a(recording, wakes, warnings)
        if not wakes:
            raise InputError(
                f"it has no event: the current is a steady {human(floor_a, 'A')}, apart from noise and "
                "brief spikes. Record a wake with some sleep on either side, or give this current as "
                "mcu.sleep_power or as a load's draw."
            )
        used = _whole(recording, _without_gaps(recording, wakes, warnings), warnings)
        highest = max(used, key=lambda wake: wake.peak_a)
        charge_c = float(np.mean([wake.charge_c for wake in used]))
        steps = reduced(recording.amps[highest.samples], recording.widths_s[highest.samples], charge_c)
        warnings += _about_several(used, wakes) + _about_shape(recording, highest, reading.key_prefix)
        return Profile(
            name=path.name,
            steps=steps,
            charge_c=charge_c,
            duration_s=sum(seconds for _, seconds in steps),
            peak_a=highest.peak_a,
            floor_a=floor_a,
            events=len(wakes),
            supply_v=_supply_v(recording, highest),
            warnings=tuple(f"{path.name}: {warning}" for warning in warnings),
            format=fmt.name,
            made_up=fmt.made_up,
            column=label,
        )


def _floor_a(recording: Recording, wakes: list[Wake], warnings: list[str]) -> float:
    """The mean current outside the wakes. Where nothing lies outside them, the lowest within."""
    amps, weights_s = recording.amps, recording.widths_s
    before_gaps = np.searchsorted(recording.edges_s, recording.gaps_s[:, 0]) - 1
    weights_s[before_gaps] = recording.step_s or 0.0
    for wake in wakes:
        weights_s[wake.samples] = 0
    if not weights_s.any():
        warnings.append("it has no sleep before or after the wake, so the floor is only its lowest current.")
        return max(float(amps.min()), 0.0)
    floor_a = float(np.average(amps, weights=weights_s))
    if floor_a < 0:
        warnings.append(f"its sleep measures {human(floor_a, 'A')}, and was taken as 0. Zero the profiler.")
    elif wakes:
        sides = slice(wakes[0].samples.start), slice(wakes[-1].samples.stop, None)
        if all(weights_s[side].sum() > weights_s.sum() / 20 for side in sides):
            before_a, after_a = (float(np.average(amps[side], weights=weights_s[side])) for side in sides)
            if abs(before_a - after_a) > max(before_a, after_a) / 2:
                warnings.append(
                    f"it sleeps at {human(before_a, 'A')} at the start and at {human(after_a, 'A')} at the "
                    "end. The floor is the mean of all its sleep."
                )
    return max(floor_a, 0.0)


def _without_gaps(recording: Recording, wakes: list[Wake], warnings: list[str]) -> list[Wake]:
    """The wakes of which next to nothing is missing."""
    if not len(recording.gaps_s):
        return wakes
    starts_s, ends_s = recording.gaps_s.T
    lengths_s = ends_s - starts_s
    after = np.searchsorted(recording.edges_s, ends_s)
    doubts_c = lengths_s * np.maximum(recording.amps[after - 1], recording.amps[after])
    kept = []
    for wake in wakes:
        within = (ends_s >= wake.start_s) & (starts_s <= wake.end_s)
        shares = lengths_s[within].sum() / (wake.end_s - wake.start_s), doubts_c[within].sum() / wake.charge_c
        if max(shares) <= MOST_MISSING:
            kept.append(wake)
        elif wake is wakes[-1] and not kept:
            raise InputError(
                f"{human_duration(lengths_s[within].sum())} of the wake has no samples, from "
                f"{human(starts_s[within][0], 's')} into the recording, so its charge is not known. Record "
                "it again, at a lower rate if samples were dropped."
            )
    lost = len(wakes) - len(kept)
    warnings.append(
        f"{human_duration(lengths_s.sum())} in all has no samples, first at {human(starts_s[0], 's')} into "
        "the recording. The current before each gap was held."
        + (f" Wakes with too much missing were left out: {lost:,} of {len(wakes):,}." if lost else "")
    )
    return kept


def _whole(recording: Recording, wakes: list[Wake], warnings: list[str]) -> list[Wake]:
    """Without the wakes that the recording cuts short, if it has others."""
    # It may also begin or end during a wait, which looks like sleep.
    wait_s = max(wake.waits_s.max(initial=0) for wake in wakes)
    most_c = max(wake.charge_c for wake in wakes)

    def is_cut(wake: Wake) -> bool:
        near_end = min(wake.start_s, recording.edges_s[-1] - wake.end_s) < wait_s
        return wake.cut or (near_end and wake.waits_s.sum() < 0.8 * waited_s and wake.charge_c < most_c)

    waited_s = max(wake.waits_s.sum() for wake in wakes)
    whole_c = [wake.charge_c for wake in wakes if not is_cut(wake)]
    least_c = float(np.mean(whole_c)) if whole_c else most_c
    used = []
    for wake in wakes:
        if is_cut(wake):
            side = "starts" if wake.start_s <= recording.edges_s[-1] - wake.end_s else "ends"
            side = "starts and ends" if wake.samples == slice(0, len(recording.amps)) else side
            about = f"the recording {side} during a wake"
            if wake.charge_c < least_c:
                size = f"{human(wake.charge_c, 'C')}, peak {human(wake.peak_a, 'A')}"
                warnings.append(f"{about} ({size}), which was left out as incomplete.")
                continue
            warnings.append(f"{about}, so the true charge may be higher.")
        used.append(wake)
    return used


def _about_several(used: list[Wake], wakes: list[Wake]) -> list[str]:
    if len(used) < 2:
        return []
    charges_c = [wake.charge_c for wake in used]
    period_s = (wakes[-1].end_s - wakes[0].end_s) / (len(wakes) - 1)
    return [
        f"it holds {len(used):,} wakes of {human(min(charges_c), 'C')} to {human(max(charges_c), 'C')}, "
        f"about one every {human_duration(period_s)}. The load is one wake, with their mean charge and "
        "highest peak."
    ]


def _about_shape(recording: Recording, wake: Wake, key_prefix: str) -> list[str]:
    warnings = []
    waits = int((wake.waits_s > LONG_WAIT_S).sum())
    if waits >= MANY_WAITS or wake.waits_s.max(initial=0) > LONGEST_WAIT_S:
        warnings.append(
            f"{waits + 1:,} bursts up to {human_duration(wake.waits_s.max())} apart were read as one wake. "
            "If each is a wake, export only one."
        )
    if (spike_a := float(recording.highest_a[wake.samples].max())) > 1.25 * wake.peak_a:
        warnings.append(
            f"its highest sample is {human(spike_a, 'A')}. The peak is the highest mean over "
            f"{human(RESOLUTION_S, 's')}, as a board's capacitors carry shorter spikes."
        )
    if recording.step_s and len(recording.amps[wake.samples]) < FEWEST_SAMPLES:
        warnings.append(
            f"with a sample every {human_duration(recording.step_s)}, the wake is barely resolved, and its "
            "true peak may be higher. Record it at a higher rate."
        )
    if wake.peak_a > HIGHEST_LIKELY_A:
        warnings.append(f"a peak of {human(wake.peak_a, 'A')} is unlikely in a node. Check {key_prefix}unit.")
    return warnings


def _supply_v(recording: Recording, wake: Wake) -> float | None:
    """The wake's energy over its charge."""
    if recording.volts is None:
        return None
    volts = recording.volts[wake.samples]
    charges_c = (recording.amps * recording.widths_s)[wake.samples].clip(0)
    known = np.isfinite(volts)
    supply_v = float(volts[known] @ charges_c[known] / charges_c[known].sum())
    return supply_v if 0 < supply_v < np.inf else None
