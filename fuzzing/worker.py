"""The process in which atheris runs: python -m fuzzing.worker TARGET OUT SECONDS SEED"""

import collections
import faulthandler
import gc
import hashlib
import os
import random
import re
import resource
import sys
import time
import types
from pathlib import Path

import atheris

from fuzzing import campaign, cases, oracle
from fuzzing.mutation import mutated
from fuzzing.targets import TARGETS

_LONGEST_CASE = 400_000
_COMPILED = re.compile("numba|@kernel|@inlined")


def main(name: str, out: Path, seconds: float, seed: int) -> None:
    target = TARGETS[name]
    seeds = target.cases()
    # An absurd allocation then fails at once, before it can starve the machine.
    resource.setrlimit(resource.RLIMIT_DATA, (2 * campaign.MOST_BYTES,) * 2)
    faulthandler.enable(os.dup(2))
    for case in seeds:
        verdict = oracle.judge(target.read, case)
        if verdict.outcome != "read":
            sys.exit(f"A seed with {', '.join(case)} was not read: {verdict.detail}")
        packed = cases.pack(case)
        (out / "corpus" / hashlib.sha1(packed).hexdigest()).write_bytes(packed)
    _instrument(target, seeds)
    accepted = collections.deque(seeds, maxlen=200)

    def attempt(packed: bytes) -> None:
        if time.process_time() > seconds:
            os._exit(0)
        if case := cases.unpack(packed):
            (out / campaign.CURRENT).write_bytes(packed)
            verdict = oracle.judge(target.read, case, seconds=campaign.CASE_SECONDS)
            campaign.record(out, *verdict, case)
            if verdict.outcome == "read":
                accepted.append(case)

    def mutate(packed: bytes, most: int, number: int) -> bytes:
        chance = random.Random(number)
        # Most of a corpus is refused, so its mutations alone would seldom get far.
        parents = chance.choice(([cases.unpack(packed) or seeds[0]], accepted, seeds))
        case = mutated(chance.choice(parents), chance, bytewise=_libfuzzers_mutation)
        return changed if len(changed := cases.pack(case)) <= most else packed

    flags = {"seed": seed, "max_len": _LONGEST_CASE, "len_control": 0, "cross_over": 0}
    # The limits are those of the campaign, which counts processor time and goes on afterwards.
    flags |= {"timeout": 3600, "rss_limit_mb": 0, "mutate_depth": 1, "artifact_prefix": f"{out}/"}
    arguments = [name, str(out / "corpus"), *(f"-{key}={value}" for key, value in flags.items())]
    atheris.Setup(arguments, attempt, custom_mutator=mutate)
    atheris.Fuzz()


def _libfuzzers_mutation(content: bytes, _: random.Random) -> bytes:
    """It also tries the values that the code has compared its input with."""
    return atheris.Mutate(content or b" ", min(len(content) + 64, _LONGEST_CASE))


def _instrument(target: cases.Target, seeds: list[cases.Case]) -> None:
    """The functions of Populace that the seeds run through. All of them would take too long."""
    called = set()
    sys.setprofile(lambda frame, *_: called.add(frame.f_code))
    for case in seeds:
        oracle.judge(target.read, case)
    sys.setprofile(None)
    own = {code.co_filename for code in called if code.co_filename.startswith(oracle.SOURCE)}
    # Numba compiles from bytecode, and could not read it afterwards.
    files = {file for file in own if not _COMPILED.search(Path(file).read_text(encoding="utf-8"))}
    for found in gc.get_objects():
        code = found.__code__ if type(found) is types.FunctionType else None
        if code and code.co_filename in files and code in called:
            atheris.instrument_func(found)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4]))
