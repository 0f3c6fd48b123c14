"""The off-line problem as a cone programme, written from the model and sharing no code with the planner."""

from itertools import product

import cvxpy as cp
import numpy as np

TANGENTS = 40  # stand in for the paper's charging curve, which is no cone


class Cone:
    """The best plan for the paper's node, given which frames are silent. Energies are per frame length."""

    def __init__(self, plant, harvest_w, gains, *, any_silent=False):
        harvest_w, gains = np.asarray(harvest_w, float), np.asarray(gains, float)
        frames, loss = len(harvest_w), plant.storage.resistance_ohm / plant.storage.voltage_v**2
        unit_w = max(harvest_w.mean(), plant.radio.circuit_w, 1e-3)  # keeps the solver's numbers near 1
        harvest, circuit, loss = harvest_w / unit_w, plant.radio.circuit_w / unit_w, loss * unit_w
        capacity, initial = (
            each / plant.frame_s / unit_w for each in (plant.storage.capacity_j, plant.storage.initial_j)
        )
        limit = (1 + 3**0.5) / 3 if plant.storage.paper_curve else 2.0
        top = np.minimum(harvest, limit / loss) if loss else harvest
        fill = _stored(top, loss, plant.storage.paper_curve)

        self.sends = cp.Parameter(frames) if any_silent else np.ones(frames)
        share, saved, drawn, lost, sent, level = (cp.Variable(frames) for _ in range(6))
        before = cp.hstack([np.array([initial]), level[:-1]]) if frames > 1 else initial
        direct = cp.multiply(harvest - circuit, share)
        rules = [
            share >= (1 - plant.radio.max_rho) * self.sends,
            share <= self.sends,
            saved <= cp.multiply(fill, 1 - share),
            before + saved <= capacity,
            drawn >= -cp.multiply(fill, share),
            level == before + saved - drawn,
            level >= 0,
            level <= capacity,
            cp.SOC(lost + share, cp.vstack([2 * loss**0.5 * drawn, lost - share])),  # lost ≥ k·drawn²/share
            sent <= direct + drawn - lost,
        ]
        if any_silent:
            rules.append(sent <= (harvest.sum() + initial) * self.sends)
        if plant.storage.paper_curve and loss:
            for charge in np.linspace(0, min(top.max(), 0.999 * limit / loss), TANGENTS)[1:]:
                root = np.sqrt(1 + 4 * loss * charge)
                slope = 1.5 - 0.5 * root - loss * charge / root
                stored = _stored(charge, loss, True)
                rules.append(slope * (sent - direct + charge * share) <= drawn + stored * share)

        snr = gains * plant.radio.snr_per_j * plant.frame_s * unit_w
        self._problem = cp.Problem(cp.Maximize(cp.sum(cp.log1p(cp.multiply(snr, sent)))), [*rules, sent >= 0])
        self._frames = frames
        self._score_per_nat = 0.5 * plant.radio.symbols / plant.frame_s / np.log(2) / frames

    def score(self):
        """Zero if some frame that has to send cannot."""
        try:
            self._problem.solve(cp.CLARABEL)
        except cp.SolverError:  # a silent frame leaves no interior to walk through
            self._problem.solve(cp.SCS, eps=1e-6)
        return max(self._problem.value, 0.0) * self._score_per_nat

    def score_over_every_silent_set(self):
        scores = []
        for sends in product((0.0, 1.0), repeat=self._frames):
            self.sends.value = np.array(sends)
            scores.append(self.score())
        return max(scores)


def _stored(charge, loss, paper_curve):
    root = np.sqrt(1 + 4 * loss * charge)
    return charge * (1.5 - 0.5 * root) if paper_curve else 2 * charge / (1 + root)
