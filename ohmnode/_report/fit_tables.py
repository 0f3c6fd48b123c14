"""The tables of a fit, for the terminal and the report."""

from ohmnode._report.wording import Table
from ohmnode.sim.studies.fitting.result import Fit
from ohmnode.sim.support.formatting import human

INTERVAL_NOTE = "An interval holds if the rest of the scenario is right, so the true doubt is greater."


def log_text(fit: Fit) -> str:
    first, last = map(fit.day, fit.readings.times_s[[0, -1]])
    readings = f'{len(fit.readings.volts):,} readings of "{fit.column}"'
    return f"{fit.log_name}: {readings}, {first} to {last}, with `{fit.policy}`"


def keys_table(fit: Fit) -> Table:
    rows = [
        [
            each.key,
            "-" if each.free.before is None else each.text(each.free.before),
            fit.settings[each.key],
            " to ".join(map(each.text, each.interval)) if each.is_settled else "not settled",
        ]
        for each in fit.keys
    ]
    return Table(["Key", "Scenario", "Fitted", "95% interval"], rows)


def errors_table(fit: Fit) -> Table:
    held = fit.held_out
    known = "the fitted rows" if fit.keys else "the earlier rows" if held else "all rows"
    errors = {f"the scenario's values, on {known}": fit.rms_before_v}
    errors |= {f"the fit, on {known}": fit.rms_v} if fit.keys else {}
    if held:
        model = "the fit" if fit.keys else "the scenario's values"
        errors[f"{model}, on the held-out rows"] = held.rms_v
        errors |= {} if held.dark_rms_v is None else {f"{model}, on those in the dark": held.dark_rms_v}
        errors[f"{held.baseline}, on the held-out rows"] = held.baseline_rms_v
    rows = [[name, human(error_v, "V")] for name, error_v in errors.items()]
    return Table(["Error of", "rms"], rows)
