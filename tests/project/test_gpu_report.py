"""The report for whoever has a card, as far as it runs without one."""

import pytest
import torch

from benchmarks import gpu_report


@pytest.mark.skipif(torch.cuda.is_available(), reason="has one")
def test_without_a_card_it_says_so(capsys):
    assert gpu_report.main() == 1 and "no card to report on" in capsys.readouterr().out


@pytest.mark.skipif(torch.cuda.is_available(), reason="has one")
def test_a_contender_that_fails_does_not_end_the_report(monkeypatch):
    for name, small in {"TRIALS": (2,), "FEW_ITERATIONS": 1, "MORE_ITERATIONS": 5}.items():
        monkeypatch.setattr(gpu_report, name, small)
    monkeypatch.setattr(gpu_report, "copy_bytes_per_s", lambda device: 1e10)
    kernel, eager, cpu = gpu_report.timings().splitlines()[-3:]
    assert "failed: device=cuda" in kernel and "failed: device=cuda" in eager
    assert cpu.startswith("| 2 | CPU |") and "% | 12,7" in cpu
