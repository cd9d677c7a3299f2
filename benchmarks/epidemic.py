"""An epidemic in Populace, epiworldpy, Starsim and Covasim in one run, and then in all Austria."""

from benchmarks.harness import drive, heading, python_with, row

AGENTS, AUSTRIANS = 1_000_000, 9_120_000
PEERS = {
    "epiworldpy": ("epiworldpy==0.17.0.post2", "numpy"),
    "Starsim": ("starsim==3.7.4",),
    "Covasim": ("covasim==3.1.9",),
}
AUSTRIA = {"austria": "half infected", "extinct": "an outbreak that dies out", "none": "no disease"}


def show(label, agents, found, ours=None):
    row(
        *(label, f"{agents:,}", f"{found['attack']:.0%}", f"{found['set_up']:.1f}"),
        *(f"{found['run']:.3f}", f"{found['run'] / ours['run']:.1f}" if ours else ""),
        f"{found['bytes']:.0f}",
    )


def main(*, quick):
    heading("", "Agents", "Infected", "Set-up, s", "Run, s", "Times Populace's", "Bytes an agent")
    agents = 5_000 if quick else AGENTS
    ours = drive("epidemic_populace", agents)
    show("Populace", agents, ours)
    if quick:
        return
    for name, packages in PEERS.items():
        found = drive(f"epidemic_{name.lower()}", agents, python=python_with(*packages))
        show(name, agents, found, ours)
    show("Populace on one thread", agents, drive("epidemic_populace", agents, threads=1), ours)
    show("Populace, ten times as large", 10 * agents, drive("epidemic_populace", 10 * agents), ours)
    for variant, label in AUSTRIA.items():
        show(f"Austria, {label}", AUSTRIANS, drive("epidemic_populace", AUSTRIANS, variant))
