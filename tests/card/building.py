"""Builds the C++ files of this folder around the kernels."""

import shutil
import subprocess
from pathlib import Path

import pytest

from gspso.swarm.native.variants import MAIN_FILE

needs_gcc = pytest.mark.skipif(not shutil.which("g++"), reason="g++ is not installed")


def built(source, target, *options):
    words = ["g++", "-std=c++20", "-O1", "-pthread", "-ffp-contract=off", f"-I{MAIN_FILE.parent}", *options]
    subprocess.run([*words, Path(__file__).with_name(source), "-o", target], check=True)
    return target
