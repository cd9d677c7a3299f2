"""What import-linter's contracts cannot say."""

import graphlib
import inspect
import subprocess
import sys

import grimp

import populace


def test_no_module_imports_itself_by_way_of_others():
    graph = grimp.build_graph("populace", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("populace.engine.group") < order.index("populace.api.running")


def test_a_plain_run_does_not_pass_through_experiments():
    script = (
        "import sys, populace; populace.run('Malta', start=2020, end=2021, scale=0.01);"
        "print([name for name in sys.modules if name.startswith('populace.experiments')])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_help_shows_the_real_arguments():
    for function in (populace.run, populace.compare, populace.sweep, populace.calibrate):
        parameters = inspect.signature(function).parameters
        assert "options" not in parameters
        assert parameters["shards"].default == 1
        assert "`scheduler`" in function.__doc__
