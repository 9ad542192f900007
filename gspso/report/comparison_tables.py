"""One case's runs side by side, as records, as text tables and as LaTeX."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gspso.case.series import Array
from gspso.report.numbers import money, percent
from gspso.report.summary_tables import sign_of
from gspso.report.what_if import profit_of
from gspso.results.gaps import spread
from gspso.results.statistics import Contrast, contrasts, mean_interval
from gspso.store.gathering import Run, front_in, shipped_record

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$"}


HALF_A_CENT = 0.005
# A search knows its fitness to about this, and a logarithmic axis has no 0.
LEAST_PERCENT = 1e-4


def _problem_of(run: Run) -> str:
    """The same for runs whose profits are for the same thing."""
    return repr([own for own in run.settings.items() if own[0].startswith(("case.", "algo.extra_", "rolling.actual"))])


class Comparison:
    """A trial *succeeds* within the share `tolerance` of the best profit that is known.

    That is the best of the runs, of the shipped record, and of the profit or cost that the user has `stated`.
    """

    def __init__(self, case: str, runs: Sequence[Run], stated: float | None, tolerance: float, first: Run) -> None:
        """Differences are from the `first` run."""
        self.first = first
        self.case, self.runs, self.tolerance = case, runs, tolerance
        self.sign = max(sign_of(run.summary) for run in runs)
        self.quantity = "profit" if self.sign > 0 else "cost"
        self.fronts = {run.label: front for run in runs if (front := front_in(run))}
        # The trials of a front have different aims, and so are no sample of anything.
        self.contrasts: list[Contrast] = contrasts(
            {run.label: run.profits for run in runs if run.label not in self.fronts}
        )
        problems: dict[str, list[Run]] = {}
        for run in runs:
            problems.setdefault(_problem_of(run), []).append(run)
        self._best_known = {}
        for problem, own in problems.items():
            known = (shipped_record(own[0]), None if stated is None else self.sign * stated)
            self._best_known[problem] = max(
                *(run.profits.max() for run in own), *(x for x in known if x is not None), -np.inf
            )

    @property
    def has_trials(self) -> bool:
        """Whether there is any search to draw."""
        return any(
            run.summary["trials"] > 1 or (len(run.curve["iteration"]) > 1 and run.summary["evaluations"])
            for run in self.runs
        )

    def percent_below_best(self, run: Run, profits: Array) -> Array:
        """Return how far these profits of a run lie from the best that is known for its problem."""
        best = self._best_known[_problem_of(run)]
        return (100 * (best - profits) / max(abs(best), HALF_A_CENT)).clip(LEAST_PERCENT)

    def _success(self, run: Run) -> dict[str, float | None]:
        """The scenarios of a batch have no one best."""
        if "scenarios" in run.summary:
            return dict.fromkeys(("best_known", "success_share"))
        best = float(self._best_known[_problem_of(run)])
        reached = run.profits >= best - max(self.tolerance * abs(best), HALF_A_CENT)
        return {"best_known": self.sign * best, "success_share": float(reached.sum() / run.summary["trials"])}

    @property
    def success_text(self) -> str:
        values = {money(self.sign * best) for best in self._best_known.values()}
        best = f", {values.pop()}" if len(values) == 1 else " for the run's own case and rules"
        return (
            f"Success is the share of trials within {100 * self.tolerance:g}% of the best known {self.quantity}{best}."
        )

    def records(self) -> list[dict[str, Any]]:
        records = []
        for run in self.runs:
            summary, values = run.summary, self.sign * run.profits
            record = {"case": self.case, "run": run.label, "algo": summary["algo"], "quantity": self.quantity}
            # Infeasible scenarios count as trials that were not feasible.
            trials = max(summary["trials"], len(values))
            record |= {"trials": trials, "feasible_trials": summary["feasible_trials"], **spread(values)}
            # A batch's scenarios may have probabilities, which its own summary knows.
            if "scenarios" in summary and trials == summary["scenarios"]["count"]:
                record["mean"] = self.sign * summary["profit"]["mean"]
            record |= dict(zip(("mean_low_95", "mean_high_95"), mean_interval(values), strict=True))
            record |= {
                "gap": summary["gap"],
                "evaluations": summary["evaluations"],
                "seconds": summary["seconds"]["solve"] + summary["seconds"].get("finish", 0),
            }
            records.append(record | {"status": run.trouble or "complete", "folder": str(run.path)} | self._success(run))
            records[-1]["difference"] = self.sign * (profit_of(run) - profit_of(self.first)) + 0.0
        return records

    def table(self) -> list[list[str]]:
        """As the paper's Tables 4 and 6."""
        rows = [["run", "feasible", "min", "mean", "± (95%)", "max", "std", "gap", "success", "evaluations", "seconds"]]
        for record in self.records():
            half = None if record["mean_high_95"] is None else (record["mean_high_95"] - record["mean_low_95"]) / 2
            amounts = (record["min"], record["mean"], half, record["max"], record["std"])
            label = record["run"] + " (cut short)" * (record["status"] != "complete")
            counts = f"{record['feasible_trials']}/{record['trials']}"
            rows.append(
                [
                    label,
                    counts,
                    *map(money, amounts),
                    percent(record["gap"]),
                    "-" if record["success_share"] is None else f"{record['success_share']:.0%}",
                    f"{record['evaluations']:,}",
                    f"{record['seconds']:.1f}",
                ]
            )
        return rows

    def frontier(self) -> list[dict[str, Any]]:
        """The hedged runs, where they differ in risk_weight."""
        hedged = [(run.summary["hedge"], run) for run in self.runs if "hedge" in run.summary]
        records = [
            {"case": self.case, "run": run.label, "risk_weight": hedge["risk_weight"], "quantity": self.quantity}
            | {key: self.sign * hedge["hedged"][key] for key in ("mean", "cvar")}
            | {"shortfall_chance": hedge["hedged"]["shortfall_chance"]}
            for hedge, run in sorted(hedged, key=lambda pair: pair[0]["risk_weight"])
        ]
        return records if len({record["risk_weight"] for record in records}) > 1 else []

    def frontier_table(self) -> list[list[str]]:
        rows = [
            [own["run"], money(own["mean"]), money(own["cvar"]), f"{own['shortfall_chance']:.1%}"]
            for own in self.frontier()
        ]
        return [["run", f"expected {self.quantity}", "CVaR", "chance of a shortfall"], *rows] if rows else []

    def test_table(self) -> list[list[str]]:
        rows = [
            [
                one.first,
                one.second,
                money(one.mean_difference),
                f"{one.effect_size:.2f}",
                f"{one.p_value:.2g}",
                f"{one.p_holm:.2g}",
            ]
            for one in self.contrasts
        ]
        return [["better mean", "against", "by", "effect size A", "p", "p (Holm)"], *rows] if rows else []


def _escaped(text: str) -> str:
    text = re.sub(r"[\\~^<>&%$#_{}]", lambda found: _LATEX.get(found[0], "\\" + found[0]), text)
    return text.replace("±", r"$\pm$").replace("\N{MINUS SIGN}", "$-$")


def latex_table(caption: str, rows: Sequence[Sequence[str]], text_columns: int) -> str:
    """Needs no package."""
    header, *body = ("{}" + " & ".join(map(_escaped, row)) + r" \\" for row in rows)
    layout = "l" * text_columns + "r" * (len(rows[0]) - text_columns)
    opening = [
        r"\begin{table}",
        r"\centering\footnotesize",
        rf"\caption{{{_escaped(caption)}}}",
        rf"\begin{{tabular}}{{{layout}}}",
    ]
    return "\n".join([*opening, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}", r"\end{table}", ""])
