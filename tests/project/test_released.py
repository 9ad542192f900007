"""A program that follows the user docs of the last release keeps working. Only a new release changes it."""

import os

from helpers import ROOT, process


def test_the_program_of_the_last_release(tmp_path):
    program = (ROOT / "tests/released/release_24b812d.py").read_text()
    # The one upgrade step of CHANGELOG.md that this program needs.
    (tmp_path / "release_24b812d.py").write_text(program.replace(', "rounds": 2, "water_values": 16', ""))
    env = os.environ | {"PYTHONPATH": f"{ROOT}:{tmp_path}"}
    ended = process(module="release_24b812d", folder=tmp_path, env=env)
    assert ended.returncode == 0, ended.stderr
    assert ended.stdout.endswith("Every name works.\n")
