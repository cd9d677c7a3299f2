"""A calibration that gives draws from the posterior, as a scenario that holds them."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from populace.engine.arrays import Floats
from populace.errors import InputError
from populace.experiments import parameters, runner
from populace.experiments.analysis import summaries
from populace.experiments.analysis.outcomes import Measured
from populace.experiments.analysis.summaries import rounded
from populace.experiments.calibration import likelihood, sampler, targets
from populace.experiments.calibration.stages import FITTED
from populace.experiments.runner import Findings, Job, Plan, Purpose, Runner
from populace.scenario import uncertain
from populace.scenario.experiment import copula
from populace.scenario.schema import Scenario

_LEAST_DRAWS, _MOST_DRAWS, _USUAL_BATCHES = 20, 5000, 20
_LEAST_DISTINCT, _LIKE_ITS_PRIOR, _ENTANGLED = 0.5, 0.8, 0.9


class _Priors:
    """Distributions, and ranges as uniform ones, each from a standard normal score."""

    def __init__(self, scenario: Scenario) -> None:
        section = scenario.experiment
        ranged = any(parameter.range for parameter in section.parameters)
        axes = parameters.axes_of(scenario) if ranged else []
        self.of_key: dict[str, tuple[str, Callable[[float], float]]] = {
            entry.key: (entry.label, entry.at)
            for entry in section.distributions
            if entry.uncertain != "sampled"
        } | {axis.key: (axis.key, axis.value) for axis in axes}
        if not self.of_key:
            raise InputError(
                "nothing has a prior",
                "Write a distribution in place of a number, or give --vary KEY=LOW,HIGH.",
            )
        self.names = list(dict.fromkeys(name for name, _ in self.of_key.values()))
        uncertain.check_correlated(section.correlations, self.names)
        tied, factor = copula(section.correlations)
        self._factor, at = np.eye(len(self.names)), [self.names.index(name) for name in tied]
        self._factor[np.ix_(at, at)] = factor

    def scores(self, points: Floats) -> Floats:
        return points[:, : len(self.names)] @ self._factor.T

    def values(self, points: Floats) -> list[dict[str, float]]:
        from scipy import special

        shares = special.ndtr(self.scores(points)).clip(1e-12, 1 - 1e-12)
        return [
            {key: at(float(row[self.names.index(name)])) for key, (name, at) in self.of_key.items()}
            for row in shares
        ]


class _Fit:
    def __init__(self, scenario: Scenario, replicates: int) -> None:
        self.scenario, self.priors = scenario, _Priors(scenario)
        self._targets = scenario.experiment.targets
        self._observations = [
            targets.read_observations(scenario, it) if it.file else None for it in self._targets
        ]
        has_agents = scenario.demography.model == "agents"
        self._repeats = replicates if has_agents else 1
        self._least = 0.5 / scenario.scale / replicates if has_agents else 1e-9
        self._replicates = itertools.count(runner.MOST_RUNS + 1, replicates)
        self.goals: list[targets.Goal] = []
        self.unknowns = likelihood.unknowns(self._targets)
        self.failures: list[str] = []

    def sample(self, running: Runner, draws: int) -> sampler.Posterior:
        size = len(self.priors.names)
        model = sampler.Model(
            lambda points: self._simulate(running, points),
            lambda runs, scores: self.likelihood(runs, scores),
            size,
            size + len(self.unknowns),
        )
        found = sampler.sample(model, draws, self.scenario.seed)
        if found is None:
            raise InputError(
                "hardly any draw of the priors gave a run to compare with the observations"
                + "".join(f": {failure}" for failure in self.failures[:1]),
                "Choose other priors, or more --draws.",
            )
        return found

    @property
    def likelihood(self) -> likelihood.Likelihood:
        return likelihood.Likelihood(self._targets, [it.observed for it in self.goals], self._least)

    def observed_in(self, runs: Sequence[Measured]) -> Floats:
        """By run and observation, and NaN for a run that failed."""
        ran = [run for run in runs if not run.error]
        if not self.goals:
            if not ran:
                cause = f"all of the first {len(runs)} runs failed: {runs[0].error}"
                raise InputError(cause, "Correct that, or choose other priors.")
            pairs = zip(self._targets, self._observations, strict=True)
            self.goals = [targets.match(*pair, ran) for pair in pairs]
        values = np.full((len(runs), sum(len(goal.observed) for goal in self.goals)), np.nan)
        if ran:
            values[[not run.error for run in runs]] = np.hstack(
                [goal.simulated(ran) for goal in self.goals]
            )
        return values

    def _simulate(self, running: Runner, points: Floats) -> Floats:
        needed = tuple(goal.target.outcome for goal in self.goals)
        purpose = Purpose(may_fail=True, needed=needed, repeats=self._repeats)
        planned: list[Job | Measured] = []
        for values in self.priors.values(points):
            try:
                planned.append(Job(self.scenario.changed(values), next(self._replicates), purpose))
            except InputError as error:
                planned.append(Measured(error=str(error)))
        ran = iter(running.run([it for it in planned if isinstance(it, Job)]))
        runs = [next(ran) if isinstance(it, Job) else it for it in planned]
        self.failures += [run.error for run in runs if run.error]
        return self.observed_in(runs)


def plan(scenario: Scenario, draws: int, replicates: int, checks: int) -> Plan:
    runner.check_count(draws, "--draws", least=_LEAST_DRAWS)
    runner.check_count(replicates, "--replicates")
    runner.check_count(checks, "--checks", least=2)
    if draws > _MOST_DRAWS:
        raise InputError(f"a fit holds at most {_MOST_DRAWS:,} draws", place="--draws")
    targets.check_any(scenario)
    for number, target in enumerate(scenario.experiment.targets, 1):
        place = f"experiment.targets.{number}"
        if target.weight:
            raise InputError("a posterior has no weights", "Use standard_error.", place=place)
        if not (target.file or target.standard_error):
            cause = "a posterior needs to know how exact this value is"
            raise InputError(cause, "Add standard_error.", place=place)
    for entry in scenario.experiment.distributions:
        if entry.key.startswith("experiment."):
            raise InputError(
                "this cannot have a prior", 'Write "fit" or a number.', place=entry.key
            )
    fit = _Fit(scenario, replicates)

    def carry_out(running: Runner) -> Findings:
        found = fit.sample(running, draws)
        size, rows = len(fit.priors.names), fit.priors.values(found.points)
        values = {key: [row[key] for row in rows] for key in rows[0]}
        observing = fit.likelihood.values(found.points[:, size:]).T.tolist()
        for (at, kind), its in zip(fit.unknowns, observing, strict=True):
            values[f"experiment.targets.{at + 1}.{kind}"] = its
        purpose = Purpose(FITTED, means=True)
        jobs = [Job(scenario.changed(row), at, purpose) for at, row in enumerate(rows[:checks], 1)]
        runs = running.run(jobs)
        described = _parameters(fit, found.points, values)
        tables = {
            "parameters": described,
            "posterior": pl.DataFrame(values)
            .cast(pl.Float64)
            .with_columns(draw=pl.int_range(1, draws + 1))
            .unpivot(index="draw", variable_name="parameter"),
            "fit": _predictions(fit, runs, found.points[: len(runs), size:]),
            **summaries.tables(jobs, runs),
        }
        is_converged = found.temperature == 1 and found.distinct >= _LEAST_DISTINCT
        details = {
            "values": dict(described["parameter", "value"].rows()),
            "converged": is_converged,
            "fitted_scenario": _fitted(scenario, values),
        }
        sentences = [*_warnings(fit, found, is_converged), *_in_words(described, tables["fit"])]
        return Findings(tables, running.means[FITTED].tables(), details, sentences)

    settings = {"draws": draws, "replicates": replicates, "checks": min(checks, draws)}
    return Plan("calibration", [scenario], settings, draws * _USUAL_BATCHES, carry_out)


def _fitted(scenario: Scenario, values: dict[str, list[float]]) -> dict[str, Any]:
    sampled = {
        key: {"uncertain": "sampled", "samples": its, "whole": isinstance(its[0], int)}
        for key, its in values.items()
        if not key.endswith(".dispersion") or not key.startswith("experiment.")
    }
    fitted = scenario.changed(
        {"experiment.parameters": (), "experiment.correlations": ()} | sampled
    )
    keys = fitted.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    return uncertain.in_place(keys, checked=True)


def _parameters(fit: _Fit, points: Floats, values: dict[str, list[float]]) -> pl.DataFrame:
    """The range of each is the middle 90% of its prior."""
    size, ends = len(fit.priors.names), (0.05, 0.95)
    scores = fit.priors.scores(points)
    priors: list[tuple[Any, ...]] = [
        (scores[:, fit.priors.names.index(name)], *map(at, ends))
        for name, at in fit.priors.of_key.values()
    ]
    bounds = fit.likelihood.values(np.outer([-1.645, 1.645], np.ones(len(fit.unknowns))))
    priors += zip(points[:, size:].T, *bounds, strict=True)
    rows = []
    for (key, its), (score, *prior) in zip(values.items(), priors, strict=True):
        spread = float(score.std())
        rows.append(
            (
                key,
                *np.quantile(its, [0.5, *ends]).tolist(),
                *map(float, prior),
                spread,
                "well" if spread < 0.4 else "loosely" if spread < _LIKE_ITS_PRIOR else "not",
                bool(abs(np.median(score)) > 2.33),
            )
        )
    names = "parameter value lower upper range_lower range_upper share_of_range pinned at_edge"
    return pl.DataFrame(rows, names.split(), orient="row")


def _predictions(fit: _Fit, runs: list[Measured], scores: Floats) -> pl.DataFrame:
    """With the noise of observing, so that the observations should lie inside."""
    parts = []
    simulated, unknown = fit.observed_in(runs), fit.likelihood.values(scores)
    usable = np.flatnonzero(np.isfinite(simulated).all(axis=1))
    medians = {name: float(np.median(unknown[:, at])) for at, name in enumerate(fit.unknowns)}
    predicted = fit.likelihood.observe(simulated[usable], scores[usable], fit.scenario.seed)
    for at, (goal, values) in enumerate(zip(fit.goals, predicted, strict=True)):
        factor = medians.get((at, "reporting")) or float(goal.target.reporting)
        parts.append(goal.beside(values, factor))
    return pl.concat(parts)


def _warnings(fit: _Fit, found: sampler.Posterior, is_converged: bool) -> Iterator[str]:
    if not is_converged:
        yield (
            f"The posterior has not converged: {found.distinct:.0%} of its draws are distinct, and "
            f"the observations have {found.temperature:.0%} of their weight. Do not rely on it. "
            "Use more --replicates or a larger --scale, or narrower priors."
        )
    names = [*fit.priors.names, *(f"the {kind} of target {at + 1}" for at, kind in fit.unknowns)]
    correlations = np.atleast_2d(np.corrcoef(found.points.T))
    for first, second in itertools.combinations(range(len(names)), 2):
        if abs(correlations[first, second]) > _ENTANGLED:
            yield f"{names[first]} and {names[second]} make up for each other. Use them together."
    if fit.failures:
        yield f"{len(fit.failures):,} runs failed and were ruled out: {fit.failures[0]}"


def _in_words(described: pl.DataFrame, predictions: pl.DataFrame) -> Iterator[str]:
    for row in described.iter_rows(named=True):
        doubt = (row["upper"] - row["lower"]) / 2
        value, lower, upper = (
            rounded(row[key], min(doubt, abs(row[key]))) for key in ("value", "lower", "upper")
        )
        yield (
            f"{row['parameter']} = {value} (90%: {lower} to {upper})."
            + " It is not identified: this is about its prior." * (row["pinned"] == "not")
            + " That is far out in its prior, so check both." * row["at_edge"]
        )
    for (name,), rows in predictions.group_by("outcome", maintain_order=True):
        inside = rows.select(pl.col("observed").is_between("q025", "q975").sum()).item()
        yield f"{name}: {inside} of {len(rows)} observations lie within the 95% range of the fit."
