"""An epidemic in Populace, epiworldpy, Covasim and Starsim in one run, and then in all Austria."""

import argparse
import sys

from harness import drive, python_with

PEERS = {
    "epiworldpy": ("epiworldpy==0.17.0.post2", "numpy"),
    "covasim": ("covasim==3.1.9",),
    "starsim": ("starsim==3.7.4",),
}
# The last two are only compared with each other, so a quarter of the people will do.
AUSTRIA = {"austria": ("half infected", 1), "extinct": ("dies out", 4), "none": ("no disease", 4)}


def show(label, agents, found, remark=""):
    print(
        f"{label:<14}{agents:>10,}{found['set_up']:>10.1f}{found['run']:>8.2f}"
        f"{found['bytes']:>12.0f}{found['attack']:>10.1%}{remark:>13}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agents", type=int, default=1_000_000)
    parser.add_argument("--austria", type=int, default=9_120_000, help="agents; 0 leaves it out")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    options = parser.parse_args()
    pythons = {"populace": sys.executable} | {
        name: python_with(*PEERS[name]) for name in options.peers
    }
    print("                  agents  set-up s   run s  bytes each  infected  Populace is")
    ours = None
    for name, python in pythons.items() if options.agents else ():
        found = drive(python, f"epidemic_{name}.py", options.agents, threads=options.threads)
        ours = ours or found["run"]
        show(name, options.agents, found, f"{found['run'] / ours:.1f} x")
    for variant, (label, part) in AUSTRIA.items() if options.austria else ():
        arguments = "epidemic_populace.py", options.austria // part, variant
        show(
            label,
            options.austria // part,
            drive(sys.executable, *arguments, threads=options.threads),
        )


if __name__ == "__main__":
    main()
