"""The examples in the README and the docs run, cut down to a few iterations and scenarios.

A page with `printed` blocks runs as it is, and each such block's lines must be among those of the command before it.
"""

import re
import shlex
import shutil

import key_tables
import pytest
import yaml
from helpers import QUIET, ROOT

import gspso

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, command, tmp_path, no_fresh):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        assert (linked := page.parent / (target or page.name)).exists()
        assert not anchor or anchor in re.findall(
            r"^#+-(.*)", re.sub(r"[',.]", "", linked.read_text().lower()).replace(" ", "-"), re.M
        )
    names, ended, is_exact = {}, None, "printed" in dict(blocks(page))
    for language, text in blocks(page):
        if text.startswith("# docs/examples/"):
            name, _, content = text.partition("\n")
            assert (ROOT / name[2:]).read_text() == content
        elif language == "python":
            exec(text, names)
        elif language == "printed":
            assert {*map(tuple, map(str.split, text.splitlines()))} <= {
                *map(tuple, map(str.split, ended.out.splitlines()))
            }
        for _, _, module, *words in (
            shlex.split(line, comments=True) for line in text.splitlines() if line.startswith("python -m gspso")
        ):
            words = [re.sub(r"^scenarios.count=\d+", "scenarios.count=4", word) for word in words]
            # A test submits nothing to a cluster.
            if "parallel.backend=slurm" in words:
                words += ["--cfg", "job"]
            elif is_exact:
                words += QUIET * (module == "gspso")
            elif module == "gspso" and not any(word.startswith(("resume=", "algo=milp")) for word in words):
                words += [
                    "algo.iterations=1",
                    *["trials=2"] * ("algo=" in str(words)),
                    *["algo.finish=false"] * ("algo=" not in str(words)),
                    *["report=false"] * ("-m" in words),
                ]
            ended = command(*dict.fromkeys(words), module=module)
            assert ended.status == 0, ended.err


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
