import os
import re
import subprocess
import sys

import pytest

from populace.system import limits

GB = 10**9


@pytest.mark.parametrize(
    ("own", "system", "limit", "unlimited", "use"),
    [
        ("0::", "cgroup2 none rw", "memory.max", "max", "anon"),
        ("4:memory:", "cgroup none rw,memory", "memory.limit_in_bytes", 2**63 - 4096, "total_rss"),
    ],
)
@pytest.mark.parametrize("root", ["/", "/outside"])  # A container sees only its own branch.
def test_a_jobs_limit_is_found_above_the_process(
    tmp_path, own, system, limit, unlimited, use, root
):
    mount = tmp_path / "control groups"
    for name, most in (("", unlimited), ("job", 4 * GB), ("job/step", unlimited), ("other", GB)):
        (mount / name).mkdir()
        (mount / name / limit).write_text(f"{most}\n")
        (mount / name / "memory.stat").write_text(f"{use} {GB}\nfile {2 * GB}\n")
    (tmp_path / "cgroup").write_text(f"5:cpu:/other\n{own}{root.rstrip('/')}/job/step\n")
    place = str(mount).replace(" ", r"\040")
    (tmp_path / "mountinfo").write_text(
        f"1 0 8:1 / / rw - ext4 /dev/sda rw\n2 1 0:2 {root} {place} rw shared:4 - {system}\n"
    )
    assert min(limits.room_in_control_groups(tmp_path)) == 3 * GB


def test_without_control_groups_there_is_no_limit(tmp_path):
    assert not list(limits.room_in_control_groups(tmp_path))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_under_a_tight_ulimit_the_suggested_scale_runs_and_has_its_report(tmp_path):
    def limited(*arguments):
        threads = ("NUMBA_NUM_THREADS", "POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS")
        return subprocess.run(
            ["sh", "-c", 'ulimit -v 1300000 && exec "$@"', "-", sys.executable, *arguments],
            cwd=tmp_path,
            env=os.environ | dict.fromkeys(threads, "2"),
            capture_output=True,
            text=True,
            check=False,
        )

    india = "-m", "populace", "run", "India", "--start", "2020", "--end", "2022"
    scale = re.search(r"--scale ([\d.]+);", limited(*india).stderr)[1]
    # Only the chart library starts cold, since compiling everything would take a minute.
    cold = f"""if True:
        from populace import caches, load
        from populace.cli.app import app
        from populace.report import library
        library._cache = lambda: caches.Cache([])
        app({[*india[2:], "--scale", scale]}, standalone_mode=False)
        load("results").charts["pyramid"].save("pyramid.png")
    """
    done = limited("-c", cold)
    assert float(scale) >= 0.001
    assert "vegaEmbed" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    assert done.returncode == 1
    assert "Save the chart as .html" in done.stderr
