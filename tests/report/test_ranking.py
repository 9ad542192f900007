"""`compare` over several cases, and its tables for a paper."""

from pathlib import Path

import numpy as np
import pytest
from helpers import QUIET, rows_of, summary_of
from scipy import stats

from gspso.results.statistics import friedman
from gspso.store.gathering import gather


def test_friedman_is_scipys_and_the_critical_difference_is_demsars():
    scores = np.random.default_rng(0).integers(0, 4, (14, 4)) + np.array([0, 0, 1, 2])
    test, right = friedman(scores), stats.friedmanchisquare(*scores.T)
    assert (test.chi_square, test.p_value) == pytest.approx((right.statistic, right.pvalue))
    # Four algorithms on 14 cases, with the studentized range 2.569 of the tables.
    assert test.critical_difference == pytest.approx(2.569 * (20 / 84) ** 0.5, abs=1e-3)
    better, worse, p_value, p_holm = min(test.pairs, key=lambda pair: pair[2])
    apart = test.ranks[:, worse].mean() - test.ranks[:, better].mean()
    assert better == 3 and (p_value, p_holm) == pytest.approx(
        2 * stats.norm.sf(apart / (20 / 84) ** 0.5) * np.array([1, 6])
    )


def test_two_algorithms_and_nothing_but_ties():
    assert friedman(np.array([[1, 0]] * 9)).chi_square == 9 and friedman(np.ones((3, 3))).p_value == 1


def test_a_study_over_cases(command):
    words = (
        "algo.repair=plain",
        "algo.particles=20",
        "algo.evaluations=2000",
        "trials=6",
        "bound=none",
        "compile=true",
        *QUIET,
    )
    assert command("-m", "case=gaing6,valve13_1800", "algo=cpso,de,bfo12", *words, "hydra.sweep.dir=sweep").status == 0
    command("case=gaing6", "algo=lpso", *words, "hydra.run.dir=sweep/alone")
    printed = command("sweep", "--out", "out", "--figure-formats", "svg", module="gspso.compare").out
    records, ranks = rows_of("out/comparison.csv"), rows_of("out/ranks.csv")
    for case in ("gaing6", "valve13_1800"):
        means = {row["run"]: float(row["mean"]) for row in records if row["case"] == case and row["run"] != "lpso"}
        assert [row["run"] for row in sorted(ranks, key=lambda row: float(row[f"rank.{case}"]))] == sorted(
            means, key=means.get
        )
    assert "Friedman's test over 2 cases" in printed and "lack a result on some case: lpso" in printed
    assert len(rows_of("out/rank_tests.csv")) == 3 and "Mean ranks" in Path("out/comparison.tex").read_text()
    assert {"critical_difference.svg", "1_gaing6_evaluations.svg"} <= {
        path.name for path in Path("out/figures").iterdir()
    }
    for row in records:
        best = {"gaing6": 15_449.90, "valve13_1800": 17_963.83}[row["case"]]
        costs = -np.array([float(own["profit"]) for own in rows_of(f"{row['folder']}/trials.csv")])
        assert float(row["best_known"]) == pytest.approx(best, abs=0.005)
        assert float(row["success_share"]) == (costs <= 1.0001 * float(row["best_known"])).mean()
    assert gather([Path("sweep")])[0]["gaing6"][0].curve["evaluations"][[0, -1]].tolist() == [20, 2000]


def test_the_best_known_is_that_of_the_runs_own_problem(command):
    words = ("case=valve3", "algo=gpac", "trials=2", "algo.iterations=2", "algo.repair=plain", *QUIET)
    command("-m", *words, "case.load_mw=850,1000", "hydra.sweep.dir=sweep")

    def best_known(*options):
        assert command("sweep", "--out", "out", *options, "--figure-formats", module="gspso.compare").status == 0
        return [(float(row["best_known"]), float(row["success_share"])) for row in rows_of("out/comparison.csv")]

    assert best_known() == [(8234.07, 0), (summary_of(next(Path("sweep").glob("1_*")))["cost"]["min"], 0.5)]
    assert best_known("--best-known", "valve3=8200", "--tolerance", "0.1") == [(8200, 1), (8200, 0)]
    assert "valve3" in command("sweep", "--best-known", "valve4=1", module="gspso.compare").err
