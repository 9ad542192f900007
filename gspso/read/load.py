"""From a name, a file or a mapping to a checked case."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Protocol

from pydantic import Field

from gspso.case.horizon import Horizon
from gspso.case.keys import PLAIN, Key, declared
from gspso.case.records import Count, Record, checked
from gspso.case.schema import ASSET_KINDS, CASE_VERSION, NAMED_KINDS, RULE_KINDS, Case
from gspso.case.series import SeriesContext
from gspso.case.sizes import MAX_ASSET_HOURS, MAX_ASSETS
from gspso.case.water import without_twins
from gspso.errors import InputError, nearest, suggest
from gspso.read import presets
from gspso.read.auction_blocks import refuse_other_blocks
from gspso.read.document import read_mapping
from gspso.read.dotted import idle_removals, nested
from gspso.read.frames import has_stamps, without_frames
from gspso.read.pglib import from_pglib, is_pglib
from gspso.read.policy_run import named_runs, with_policies, without_runs
from gspso.read.pypsa.conversion import converted
from gspso.read.pypsa.sources import is_network, read_network
from gspso.read.references import FileReferences
from gspso.read.tables.fleet import with_table
from gspso.read.text import plain_spaces, user_path


class PypsaNetwork(Protocol):
    @property
    def snapshot_weightings(self) -> Any: ...


Source = Case | str | os.PathLike[str] | Mapping[str, Any] | PypsaNetwork
# Their values are lists too.
_NEVER_SERIES = ("time_column", "zones", "losses", "arriving_mw")
_LEVEL_KEYS = {"upper_initial_mwh", "upper_final_mwh", "water_value"}


class Preamble(Record):
    """The keys that say how to read the rest."""

    version: Count = 1
    copies: Annotated[
        Count, Field(le=MAX_ASSETS), Key(PLAIN, "so many copies of every unit, with the load multiplied")
    ] = 1


class _NetworkOptions(Record):
    merge_buses: bool = False


def load_case(source: Source, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case.

    `source` is a case, a shipped case's name, a YAML, JSON or pglib-uc file, a mapping, or a PyPSA network: the
    object, a .nc file or a CSV folder. `overrides` replaces values by dotted key, as in `{"storage.PS1.efficiency":
    0.75}`. A series may be a NumPy array or a pandas Series, and a kind of asset a DataFrame. Raises InputError.
    """
    changes = without_frames(nested(overrides or {}), ASSET_KINDS)
    if isinstance(source, Case):
        return _changed(source, changes) if changes else source
    path = _path_of(source)
    is_pypsa = is_network(path or source)
    mapping = {} if is_pypsa else without_frames(_read_mapping(source), ASSET_KINDS)
    try:
        if is_pypsa:
            return _from_network(path or source, changes)
        case = build_case(presets.merged(without_twins(mapping, changes), changes), path.parent if path else Path())
        case._caveats += tuple(idle_removals(mapping, changes))
        return case
    except InputError as failure:
        raise InputError(f"{path}: {failure}" if path else str(failure)) from None


def _path_of(source: object) -> Path | None:
    is_shipped = isinstance(source, str) and source in presets.names("case")
    return user_path(source) if isinstance(source, str | os.PathLike) and not is_shipped else None


def _from_network(source: Any, changes: dict[str, Any]) -> Case:
    may_merge = checked(_NetworkOptions, {"merge_buses": changes.pop("merge_buses", None)}).merge_buses
    keys, notes, cyclic = converted(read_network(source), may_merge)
    is_file = isinstance(source, Path)
    name = source.resolve().stem if is_file else str(source.name or "network")
    case = build_case(presets.merged({"name": name, **keys}, changes), source.parent if is_file else Path())
    case._caveats = tuple(notes)
    case._cyclic = _still_open(case, cyclic, changes)
    return case


def _changed(earlier: Case, changes: dict[str, Any]) -> Case:
    case = build_case(presets.merged(without_twins(stated := earlier.to_mapping(), changes), changes), Path())
    case._sources = earlier._sources + case._sources
    case._caveats = (*earlier._caveats, *idle_removals(stated, changes))
    case._cyclic = _still_open(case, earlier._cyclic, changes)
    # Its files are not known any more, and only these would read on in them.
    case._longer = case._in_years = case._days_before = None
    return case


def _still_open(case: Case, cyclic: Sequence[str], changes: Mapping[str, Any]) -> tuple[str, ...]:
    """A level that the user has set is no longer open."""
    return tuple(
        name
        for name in cyclic
        if name in case.storage and not _LEVEL_KEYS.intersection(changes.get("storage", {}).get(name, ()))
    )


def _read_mapping(source: Source) -> dict[str, Any]:
    """Unchecked."""
    if isinstance(source, Mapping):
        return dict(source)
    if isinstance(source, str) and source in presets.names("case"):
        return presets.preset("case", source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a case is a name, a file, a mapping or a PyPSA network, not {source!r:.40}")
    path = user_path(source)
    if isinstance(source, str) and source.isidentifier() and not path.exists():
        hint = suggest(source, presets.names("case"))
        raise InputError(f"'{source}' is neither a file nor a shipped case. {hint}")
    mapping = read_mapping(path)
    if is_pglib(mapping):
        mapping = from_pglib(mapping, path)
    return {"name": Path(path.name.removesuffix(".gz")).stem, **mapping}


def _picked(kind: type[Record], mapping: Mapping[str, Any]) -> dict[str, Any]:
    return {key: mapping[key] for key in kind.model_fields if key in mapping}


def build_case(stated: dict[str, Any], folder: Path, files: FileReferences | None = None) -> Case:
    """Check a case's keys, and read its files, which are relative to the `folder`. `files` may know them already."""
    preamble = checked(Preamble, _picked(Preamble, stated))
    if preamble.version > CASE_VERSION:
        raise InputError(f"version: {preamble.version} is newer than this gspso reads ({CASE_VERSION})")
    horizon = checked(Horizon, _picked(Horizon, stated))
    is_read_again = files is not None
    files, given = files or FileReferences(folder, horizon), stated
    stated = dict(given)
    stated.pop("copies", None)
    table_notes = []
    for kind in ASSET_KINDS:
        assets, notes = with_table(stated.get(kind), kind, folder)
        stated[kind] = _named(assets, kind)
        table_notes += notes
    stated |= {kind: _named(stated.get(kind), kind) for kind in RULE_KINDS}
    _refuse_large(stated, horizon.steps, preamble.copies)
    _refuse_misspelt(stated)
    # Which of a policy's curves holds depends on the case's series, so these plants get theirs last.
    runs = named_runs(stated["storage"])
    stated = files.named(without_runs(stated))
    start = files.start_of_series()
    case = checked(Case, stated, context=SeriesContext(horizon.model_copy(update=start), files.series))
    case = case.model_copy(update=start)
    refuse_other_blocks(case, {} if is_read_again else files.blocks)
    case._sources = (*table_notes, *files.notes)
    if files.notes:
        case._longer = partial(_longer, given, folder.absolute(), horizon.hours)
    if horizon.start and "energy_price" in files.stamped:
        case._days_before = partial(_days_before, given, folder.absolute(), horizon)
        case._has_earlier_prices = "energy_price" in files.lagged
    if files.years:
        case._in_years = partial(_in_years, given, folder.absolute(), horizon, files.years)
    return with_policies(_copied(case, preamble.copies), runs, folder)


def _days_before(stated: dict[str, Any], folder: Path, horizon: Horizon, lags: range) -> list[Case]:
    """Return the case with its market prices read each of so many days earlier."""
    files, stated = FileReferences(folder, horizon), without_runs(stated)
    return [build_case(stated, folder, files.again(lag_days=lag)) for lag in lags]


def _in_years(stated: dict[str, Any], folder: Path, horizon: Horizon, years: range, count: int) -> dict[str, Case]:
    """Return the case with its histories read in each of so many of their `years`, by the year."""
    if count > len(years):
        raise InputError(f"the files' `years` go from {years[0]} to {years[-1]}; ask for {len(years)} at most")
    files, stated = FileReferences(folder, horizon), without_runs(stated)
    return {str(year): build_case(stated, folder, files.again(year=year)) for year in years[:count]}


def _longer(stated: dict[str, Any], folder: Path, hours: float, times: int) -> Case:
    """The case over `times` horizons. Series that are written out repeat in each."""

    def repeated(node: Any) -> Any:
        if isinstance(node, Mapping):
            return {key: child if key in _NEVER_SERIES else repeated(child) for key, child in node.items()}
        is_list = isinstance(node, list | tuple) or (getattr(node, "shape", None) and not has_stamps(node))
        # Cost curves, start costs and outages are lists too, but of mappings.
        return [*node] * times if is_list and not any(isinstance(item, Mapping) for item in node) else node

    return build_case(repeated(stated) | {"hours": hours * times}, folder)


def _named(assets: Any, kind: str) -> Any:
    """Assets by text name; one set to null is left out, so that an override can remove it."""
    if isinstance(assets, Mapping):
        named = {plain_spaces(str(name)): asset for name, asset in assets.items() if asset is not None}
        if len(named) < sum(asset is not None for asset in assets.values()):
            raise InputError(f"{kind}: two names differ only in their kind of space, or in being a number; rename one")
        return named
    return {} if assets in (None, []) else assets


def _refuse_misspelt(stated: Mapping[str, Any]) -> None:
    """An asset that lacks required keys is often an override of another, under a wrong name or kind."""
    kinds = {kind: stated[kind] for kind in NAMED_KINDS if isinstance(stated[kind], dict)}
    lacking = {
        (kind, name): missing
        for kind, assets in kinds.items()
        for name, asset in assets.items()
        if isinstance(asset, Mapping) and asset.keys() <= declared(NAMED_KINDS[kind]).keys() - {"reservoir"}
        if (missing := [k for k, own in declared(NAMED_KINDS[kind]).items() if own.is_required and k not in asset])
    }
    for (kind, name), missing in list(lacking.items())[:1]:
        whole = [(other, own) for other, assets in kinds.items() for own in assets if (other, own) not in lacking]
        meant = next((f"{other}.{name}" for other, own in whole if own == name), None)
        if meant := meant or nearest(name, (own for other, own in whole if other == kind)):
            raise InputError(
                f"{kind}.{name}.{missing[0]}: is required; add it. Or did you mean '{meant}', not '{name}'?"
            )


def _refuse_large(stated: Mapping[str, Any], steps: int, copies: int) -> None:
    sizes = {kind: len(stated[kind]) for kind in ASSET_KINDS if isinstance(stated[kind], dict)}
    assets = sum(sizes.values()) + (copies - 1) * sizes.get("thermal", 0)
    if assets > MAX_ASSETS:
        raise InputError(f"{assets:,} units, farms and plants are beyond the limit of {MAX_ASSETS:,}")
    if assets * steps > MAX_ASSET_HOURS:
        raise InputError(
            f"{assets:,} assets over {steps:,} steps are beyond the limit of {MAX_ASSET_HOURS:,} "
            "asset-steps; shorten hours"
        )


def _copied(case: Case, copies: int) -> Case:
    """The usual scaling of test systems: so many copies of every unit, and of the load."""
    if copies == 1:
        return case
    if case.limits:
        raise InputError("copies: a limit names its units, and cannot weigh their copies; write the units out")
    names, count = list(case.thermal), len(case.thermal)
    stem = names[0].removesuffix("1") if names else ""
    if names == [f"{stem}{number + 1}" for number in range(count)]:
        names = [f"{stem}{number + 1}" for number in range(count * copies)]
    else:
        names = [f"{name}_{copy + 1}" for copy in range(copies) for name in names]
    if taken := set(names) & {*case.wind, *case.storage}:
        raise InputError(f"copies: the name {min(taken)} is taken by a farm or a plant; rename that")
    thermal = dict(zip(names, list(case.thermal.values()) * copies, strict=True))
    losses = case.losses.copied(count, copies)
    return case.model_copy(update={"thermal": thermal, "load_mw": case.load_mw * copies, "losses": losses})
