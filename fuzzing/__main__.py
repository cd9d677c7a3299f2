"""python -m fuzzing [TARGET...] --seconds N"""

import argparse
import sys
import tempfile
from pathlib import Path

from fuzzing import campaign, cases, oracle
from fuzzing.targets import TARGETS


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m fuzzing",
        description="Fuzz Populace's parsers with atheris. The exit status is 1 after a finding.",
    )
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"of {', '.join(TARGETS)}")
    parser.add_argument("--seconds", type=float, default=30, help="processor time for each target")
    parser.add_argument("--seed", type=int, default=1, help="decides the mutations")
    parser.add_argument(
        "--out", type=Path, default=Path("fuzzed"), help="for the findings, and to go on from"
    )
    parser.add_argument(
        "--replay", action="store_true", help="only read the findings in --out again"
    )
    parser.add_argument("--quick", action="store_true", help="only show that it works")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"there is no target {min(unknown)!r}. There are: {', '.join(TARGETS)}")
    names, out = options.targets or list(TARGETS), options.out.resolve()
    if options.replay:
        return int(sum(_replay(name, out / name) for name in names) > 0)
    if not campaign.has_atheris():
        parser.error("atheris is not installed. On Linux for x86-64: scripts/install development")
    if options.quick:
        with tempfile.TemporaryDirectory() as folder:
            return _fuzz(["ages"], Path(folder), 5, options.seed)
    return _fuzz(names, out, options.seconds, options.seed)


def _fuzz(names: list[str], out: Path, seconds: float, seed: int) -> int:
    print(f"{'target':<16}{'seconds':>8}{'cases':>8}{'read':>8}{'refused':>8}{'findings':>9}")
    findings = 0
    for name in names:
        tally = campaign.run(name, out / name, seconds, seed)
        print(
            f"{name:<16}{tally.seconds:>8.0f}{tally.outcomes.total():>8}"
            f"{tally.outcomes['read']:>8}{tally.outcomes['refused']:>8}{len(tally.findings):>9}",
            *tally.findings,
            sep="\n    ",
            flush=True,
        )
        findings += len(tally.findings)
    return int(findings > 0)


def _replay(name: str, out: Path) -> int:
    """How many findings still stand."""
    standing = 0
    for folder in sorted(out.glob("findings/*/")):
        verdict = oracle.judge(TARGETS[name].read, cases.read(folder))
        print(f"{folder}: {verdict.outcome}\n{verdict.detail}\n", flush=True)
        standing += verdict.outcome == "finding"
    return standing


if __name__ == "__main__":
    sys.exit(main())
