"""The table over all cases, the runs' names, and figures at the width of a journal's column."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import QUIET

from gspso.report.comparison import boxes_figure, curves_figure
from gspso.report.comparison_tables import Comparison
from gspso.report.style import styled
from gspso.store.gathering import gather

BRIEF = ("algo.repair=plain", "trials=8", "bound=none", "hydra.sweep.dir=sweep", *QUIET)


def compared(command, *more):
    return command("sweep", "--out", "out", "--figure-formats", *more, module="gspso.compare")


def test_the_table_marks_each_run_against_the_chosen_one(command):
    command("-m", "case=valve40,valve80", "algo=de", "algo.iterations=0,1,80", *BRIEF)
    named = ("--name", "de iterations=0=None", "--name", "de iterations=80=Long")

    def counts(*more):
        rows = compared(command, *named, *more).out.partition("+/=/")[2].splitlines()[1:4]
        return {row.split()[0]: re.search(r"(\d/\d/\d)? *$", row)[1] for row in rows}

    assert counts() == {"Long": None, "de": "0/0/2", "None": "0/0/2"}
    assert counts("--against", "None")["Long"] == "2/0/0"
    assert "Long &" in (latex := Path("out/comparison.tex").read_text()) and latex.isascii()
    assert "Did you mean 'Long'" in compared(command, *named, "--against", "Lung").err
    assert "no run has the label 'de'" in compared(command, "--name", "de=A").err
    assert "would have the same name" in compared(command, *named, "--name", "de iterations=1=Long").err


def test_an_ablations_figures_have_whole_labels_within_a_column(command):
    shares = ("algo.reproduction.share=0.2,0.5", "algo.dispersal.share=0.1,0.3")
    command("-m", "case=valve40", "algo=bfo12", "algo.iterations=5", *shares, *BRIEF)
    runs = gather([Path("sweep")])[0]["valve40"]
    one = Comparison("valve40", runs, None, 1e-4, runs[0])
    with styled():
        distance, boxes = curves_figure(one, runs, "evaluations", as_distance=True), boxes_figure(one)
        for figure, texts in ((distance, distance.legends[0].texts), (boxes, boxes.axes[0].get_yticklabels())):
            figure.draw_without_rendering()
            assert {text.get_text().replace("\n", " ") for text in texts} == {run.label for run in runs}
            edges = np.array([text.get_window_extent().intervalx for text in texts]) / figure.dpi
            assert figure.get_figwidth() == 3.5 and edges.min() >= 0 and edges.max() <= 3.5
    best = max(runs, key=lambda run: run.profits.mean())
    assert distance.axes[0].get_yscale() == "log"
    assert distance.axes[0].lines[0].get_ydata()[-1] == pytest.approx(
        100 * (-best.profits.mean() / 121_412.54 - 1), rel=1e-3
    )
