"""Ten years of births and deaths in Populace, LASER, neworder and Starsim, in one run."""

import argparse
import sys

from harness import drive, python_with

PEERS = {
    "laser": ("laser-core==1.0.5",),
    "neworder": ("neworder==1.4.3", "pandas"),
    "starsim": ("starsim==3.7.4",),
}
SLOW = ("neworder", "starsim")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agents", type=int, default=9_000_000)
    parser.add_argument("--slow-agents", type=int, default=1_000_000, help=f"for {SLOW}")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    options = parser.parse_args()
    pythons = {"populace": sys.executable} | {
        name: python_with(*PEERS[name]) for name in options.peers
    }
    print("steps   simulator     agents   run s  M person-years/s  Populace is  bytes each  alive")
    for label, steps in (("yearly", 1), ("monthly", 12)):
        ours = None
        for name, python in pythons.items():
            agents = options.slow_agents if name in SLOW else options.agents
            found = drive(python, f"demography_{name}.py", agents, steps, threads=options.threads)
            speed = 10 * agents / found["run"] / 1e6
            ours = ours or speed
            print(
                f"{label:<8}{name:<9}{agents:>11,}{found['run']:>8.2f}{speed:>18.1f}"
                f"{ours / speed:>11.1f} x{found['bytes']:>12.0f}{found['alive'] / agents:>7.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
