"""Programs written against a release keep working. Never edit one: add a program for each release."""

import os

import pytest
from helpers import ROOT, process


@pytest.mark.parametrize("program", sorted((ROOT / "tests/released").glob("*.py")), ids=lambda path: path.stem)
def test_a_program_of_an_earlier_release(program, tmp_path):
    ended = process(module=program.stem, folder=tmp_path, env=os.environ | {"PYTHONPATH": f"{ROOT}:{program.parent}"})
    assert ended.returncode == 0, ended.stderr
    assert ended.stdout.endswith("Every name works.\n")
