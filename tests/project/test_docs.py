"""The examples in the README and the docs run as they are printed, but write no report and no TensorBoard events.

The figures that the GUIDES give are checked too.
"""

import itertools
import re
import shlex
import shutil

import key_tables
import pytest
import yaml
from helpers import QUIET, ROOT

import gspso

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


GUIDES = ("howto", "battery", "rivers", "uncertainty", "rolling", "lake", "desk")
# Another processor may end elsewhere within a run's gap.
NEAR = 2e-4
NUMBER = r"-?\d[\d,]*\.?\d*"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def numbers(text, pattern=NUMBER):
    return [float(own.replace(",", "")) for own in re.findall(pattern, text)]


def is_printed(line, printed):
    def words(text):
        return re.sub(NUMBER, "", text).split()

    alike = (own for own in printed.splitlines() if words(own) == words(line))
    return any(numbers(own) == pytest.approx(numbers(line), rel=NEAR, abs=0.011) for own in alike)


def unfounded(page, printed):
    """The amounts in its prose and tables that no command has or prints, and that no two others make."""
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)
    known = {abs(own) for own in numbers(printed + " ".join(text for kind, text in blocks(page) if kind == "sh"))}
    claimed = set(numbers(prose, r"\b\d{1,3}(?:,\d{3})+\b"))
    founded = {own for own in claimed if any(abs(own - other) <= 0.5 + NEAR * own for other in known)}
    founded |= set(numbers(" ".join(text for kind, text in blocks(page) if kind == "printed")))
    for _ in range(3):
        made = [own for a, b in itertools.combinations(founded, 2) for own in (a + b, abs(a - b))]
        founded |= {own for own in claimed if any(abs(own - other) <= 1 for other in made)}
    return claimed - founded


def without_outputs(words):
    # A test submits nothing to a cluster, so such a command only has its settings composed.
    if "parallel.backend=slurm" in words:
        return [*words, "--cfg", "job"]
    return [*words, *(word for word in QUIET if word not in words)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, command, tmp_path):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        assert (linked := page.parent / (target or page.name)).exists()
        assert not anchor or anchor in re.findall(
            r"^#+-(.*)", re.sub(r"[',.]", "", linked.read_text().lower()).replace(" ", "-"), re.M
        )
    names, printed = {}, []
    for language, text in blocks(page):
        if text.startswith("# docs/examples/"):
            name, _, content = text.partition("\n")
            assert (ROOT / name[2:]).read_text() == content
        elif language == "python":
            exec(text, names)
        elif language == "printed":
            assert [line for line in text.splitlines() if not is_printed(line, printed[-1])] == []
        elif language == "sh":
            assert not re.search(r"{[^}]*,", re.sub(r"\".*?\"|'.*?'", "", text)), "a shell would expand these braces"
        for _, _, module, *words in (
            shlex.split(line, comments=True) for line in text.splitlines() if line.startswith("python -m gspso")
        ):
            ended = command(*(without_outputs(words) if module == "gspso" else words), module=module)
            assert ended.status == 0, ended.err
            printed.append(ended.out)
    assert page.stem not in GUIDES or not unfounded(page, " ".join(printed))


def test_the_claims_of_the_guide_to_studies():
    cpso, gpac, bfo12 = (
        gspso.solve("sys6", algo, bound="none", repair="plain").profits for algo in ("cpso", "gpac", "bfo12")
    )
    assert (gpac[:, None] > cpso).mean() == pytest.approx(1, abs=0.015)
    assert (bfo12[:, None] > gpac).mean() == pytest.approx(0.55, abs=0.08)
    assert gpac.mean() / cpso.mean() == pytest.approx(1.14, abs=0.01)


def test_the_site_has_every_page_once():
    listed = re.findall(r"^([a-z]+)$", (ROOT / "docs/index.md").read_text(), re.MULTILINE)
    assert sorted([*listed, "index"]) == [page.stem for page in PAGES[1:]]


@pytest.mark.parametrize("left_out", [None, "date_format", "where"])
def test_the_messages_that_the_page_on_files_quotes(left_out):
    path = ROOT / "docs/examples/downloads/north.yaml"
    quoted = [line for _, text in blocks(ROOT / "docs/files.md") for line in text.splitlines()]
    if left_out is None:
        case = gspso.load_case(path)
        assert case.energy_price.tolist() == [75, 40]
        assert set(case._sources) <= set(quoted)
        return
    stated = yaml.safe_load(path.read_text())["energy_price"] | {"file": str(path.with_name("auction.csv"))}
    del stated[left_out]
    with pytest.raises(gspso.InputError) as refusal:
        gspso.load_case({"hours": 2, "energy_price": stated})
    assert any(f"`{left_out}" in line and line in str(refusal.value) for line in quoted)


def test_the_tables_of_keys_follow_the_declarations():
    text = key_tables.PAGE.read_text()
    assert text == key_tables.with_tables(text), "run python tests/key_tables.py"
