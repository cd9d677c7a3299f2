"""Replicates of one scenario."""

from populace.experiments import runner
from populace.experiments.analysis import summaries
from populace.experiments.runner import Findings, Plan, Purpose, Runner
from populace.scenario.schema import Scenario


def plan(scenario: Scenario, label: str, replicates: int) -> Plan:
    runner.check_count(replicates, "--replicates")
    jobs = runner.replicates_of(scenario, replicates, Purpose(label, means=True))

    def carry_out(running: Runner) -> Findings:
        runs = running.run(jobs)
        cells = running.means[label].tables()
        return Findings(
            summaries.tables(jobs, runs), cells, sentences=summaries.dying_out("", runs)
        )

    return Plan("ensemble", [scenario], {"replicates": replicates}, replicates, carry_out)
