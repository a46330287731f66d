"""The cache of compiled loops is never stale, and is not needed."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from pspf.numerics import compiler

INNER = "from compiler import compiled\n@compiled\ndef inner():\n    return {}\n"
OUTER = """
from compiler import compiled
from inner import inner

@compiled
def outer():
    return inner()
"""
MAIN = "from outer import outer; print(outer(), len(outer.stats.cache_hits))"


@pytest.fixture
def run(tmp_path):
    """Run a loop that calls another file's. It gives the result, and whether it was cached."""
    for name, text in ("compiler", Path(compiler.__file__).read_text()), ("outer", OUTER):
        (tmp_path / f"{name}.py").write_text(text)

    def run(value, **variables):
        (tmp_path / "inner.py").write_text(INNER.format(value))
        env = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA")} | variables
        command = [sys.executable, "-B", "-W", "error", "-c", MAIN]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).split()

    return run


def test_a_change_in_a_loop_reaches_those_that_call_it_from_other_files(run):
    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


@pytest.mark.parametrize("use", ["from inner import C as c", "import inner"])
def test_so_does_a_change_in_an_imported_constant(run, tmp_path, use):
    value = "c[0]" if "from" in use else "inner.C[0]"
    (tmp_path / "outer.py").write_text(
        f"from compiler import compiled\n{use}\n@compiled\ndef outer():\n    return {value}\n"
    )
    assert [run(f"0\nC = ({c},)") for c in (1, 2)] == [["1", "0"], ["2", "0"]]


def test_loops_run_where_neither_the_install_nor_the_home_can_be_written(run, tmp_path):
    # A file in the place of a folder stops even the superuser.
    (blocked := tmp_path / "__pycache__").touch()
    assert run(3, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["3", "0"]


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_an_emptied_file_is_compiled_and_kept_again(run, tmp_path, files):
    run(4)
    for file in (tmp_path / "__pycache__").glob(files):
        file.write_bytes(b"")
    assert [run(4), run(4)] == [["4", "0"], ["4", "1"]]


def test_loops_are_compiled_even_if_the_users_are_not(run):
    assert run("min(5, abs(-7))", NUMBA_DISABLE_JIT="1") == ["5", "0"]


def test_every_loop_is_compiled_through_it():
    files = Path(compiler.__file__).parents[1].rglob("*.py")
    assert [file.name for file in files if "njit" in file.read_text("utf-8")] == ["compiler.py"]
