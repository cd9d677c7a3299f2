import subprocess
import sys

import pytest

PROGRAM = """
import multiprocessing, populace
from populace import run

SMALL = {"start": 2020, "end": 2021, "scale": 0.01}

def replicated():
    return run("Andorra", replicates=2, threads=2, **SMALL).manifest["experiment"]["runs"]

CALLS = [
    "run('Andorra', **SMALL)",
    "populace.compare('Andorra', {'seed': 2}, **SMALL)",
    "populace.build_society('Andorra', start=2020)",
    "populace.load('r')",
    "populace.write_report('r')",
    "populace.export(results, out='csv')",
    "populace.validate(results, 'data')",
    "populace.count(results, '1km')",
    "populace.person(results, '1')",
    "populace.import_data('a.csv', out='data')",
    "populace.load_society('society')",
    "populace.countries()",
    "results.save('again')",
]

def refusal(call):
    try:
        eval(call)
    except RuntimeError as error:
        return str(error)

fork = multiprocessing.get_context("fork")
with fork.Pool(1) as pool:
    assert pool.apply_async(replicated).get(500) == 2
results = run("Andorra", out="r", report=False, **SMALL)
with fork.Pool(1) as pool:
    for call in CALLS:
        assert '"spawn"' in pool.apply_async(refusal, [call]).get(60), call
assert run("Andorra", **SMALL).events.equals(results.events)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only there does Python fork by default")
def test_a_forked_pool_works_before_the_first_run_and_names_the_remedy_after_it(tmp_path):
    command = [sys.executable, "-c", PROGRAM]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
