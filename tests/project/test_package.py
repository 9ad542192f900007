"""Installing, and the shape of the package."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

from helpers import QUIET, ROOT, process, summary_of

import gspso

# A module may import from its own folder, and from the lines before its own.
LAYERS = [
    "errors version lazy compiler",
    "case",
    "settings",
    "policy",
    "results",
    "model exact",
    "dynamic",
    "swarm",
    "auto",
    "read",
    "nonconvex",
    "batch",
    "study",
    "store",
    "report parallel",
    "cli",
    "solved",
    "api",
    "black_box",
    "__init__ __main__ check compare paper",
]
FILE_CALLS = {"open", "read_text", "read_bytes", "write_text", "write_bytes", "mkdir", "unlink", "print"}


def test_a_wheel_from_a_git_url_runs_outside_the_checkout(tmp_path):
    source, target = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    for name in ("gspso", "conf", "pyproject.toml", "README.md"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "copy"]):
        subprocess.run([*git, *step], cwd=source, check=True)
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--quiet", "--target", target)
    subprocess.run([sys.executable, "-m", "pip", "install", *options, f"git+{source.as_uri()}"], check=True)
    # A mark that only the installed copy has.
    (target / "gspso/conf/algo/installed.yaml").write_text("defaults: [bfo12, _self_]")
    arguments = ("case=sys15", "algo=installed", "trials=2", "algo.iterations=8", "compile=true", "hydra.run.dir=run")
    ended = process(*arguments, folder=tmp_path, env=os.environ | {"PYTHONPATH": str(target)})
    assert ended.returncode == 0, ended.stderr
    summary = summary_of(tmp_path / "run")
    assert summary["feasible_trials"] == 2 and summary["compiled"] and (tmp_path / "run/report.html").exists()
    paper = process("--help", folder=tmp_path, module="gspso.paper", env=os.environ | {"PYTHONPATH": str(target)})
    assert "--grid-trials" in paper.stdout and (target / "gspso/paper.py").exists()
    (tmp_path / "grid").mkdir()
    tables = {
        "buses": "name\nb",
        "loads": "name,bus,p_set\nl,b,5",
        "generators": "name,bus,p_nom,marginal_cost\ng,b,9,3",
    }
    for name, text in tables.items():
        (tmp_path / f"grid/{name}.csv").write_text(text)
    arguments = ("case_file=grid", "algo=milp", "rolling.window_h=1", "scenarios.plan=hedged", "scenarios.count=2")
    ended = process(
        *arguments, "hydra.run.dir=hedged", *QUIET, folder=tmp_path, env=os.environ | {"PYTHONPATH": str(target)}
    )
    assert ended.returncode == 0, ended.stderr
    assert summary_of(tmp_path / "hedged")["profit"]["max"] == -15


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def modules():
    for path in (ROOT / "gspso").rglob("*.py"):
        yield path, path.relative_to(ROOT / "gspso").parts[0].removesuffix(".py")


def test_imports_go_one_way():
    height = {name: place for place, layer in enumerate(LAYERS) for name in layer.split()}
    for path, home in modules():
        for name in imports(path):
            package, inner = [*name.split("."), ""][:2]
            assert package != "gspso" or inner == home or height[inner] < height[home], (path, name)
            assert package != "hydra" or path.name == "hydra_app.py", path
            assert package != "torch" or home in ("model", "swarm", "batch", "policy"), path
    parts = ("validator", "derived", "pricing", "plants", "trading", "violations")
    for name in (name for part in parts for name in imports(ROOT / f"gspso/results/{part}.py") if "gspso" in name):
        assert name.startswith("gspso.case") or name.split(".")[1:3] in [["results", part] for part in parts]


def test_arithmetic_touches_neither_disk_nor_screen():
    for path, home in modules():
        if home in ("case", "settings", "policy", "results", "model", "exact", "dynamic", "auto", "batch", "study"):
            calls = [node.func for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)]
            assert not {getattr(call, "attr", None) or getattr(call, "id", None) for call in calls} & FILE_CALLS, path
            assert not any(name.startswith("gspso.read") for name in imports(path)), path


def test_the_public_names():
    assert sorted(gspso.__all__) == [
        "GspsoError",
        "InfeasibleError",
        "InputError",
        "NoScheduleError",
        "load_case",
        "problem",
        "solve",
    ]
    assert all(callable(getattr(gspso, name)) for name in gspso.__all__)


def test_every_package_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = [
        *project["dependencies"],
        *(line for lines in project["optional-dependencies"].values() for line in lines),
    ]
    declared, homes = {re.split(r"[^\w-]", line)[0].lower() for line in wanted}, packages_distributions()
    imported = {name.partition(".")[0] for path, _ in modules() for name in imports(path)}
    for package in imported - sys.stdlib_module_names - {"gspso"}:
        assert declared.intersection(home.lower().replace("_", "-") for home in homes.get(package, [package])), package
