"""The three forms of a network: a netCDF file, a folder of CSV files, and the object."""

import csv
import io
import math
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Any

from gspso.case.sizes import MAX_VALUES
from gspso.errors import InputError
from gspso.read.pypsa.network import KINDS, Components, Network, column_named, refuse_large_network
from gspso.read.text import decode, read_bytes, refuse_large, refuse_many

WEIGHTINGS = ("objective", "stores", "generators", "weightings")
NO_PERIODS = "Network, investment_periods: gspso schedules one period; export that period alone"
NO_SCENARIOS = "Network, scenarios: export one of them, and state the others in scenarios.file"
BYTES_PER_NUMBER = 8


def is_network(source: object) -> bool:
    if isinstance(source, Path):
        return source.is_dir() or source.suffix.lower() == ".nc"
    return hasattr(source, "snapshot_weightings")


def _moment(stamp: object) -> datetime | None:
    if isinstance(stamp, datetime):
        return stamp
    try:
        return datetime.fromisoformat(stamp) if isinstance(stamp, str) and "-" in stamp else None
    except ValueError:
        return None


def _from_object(network: Any) -> Network:
    if network.snapshots.nlevels > 1:
        raise InputError(NO_PERIODS)
    if getattr(network, "has_scenarios", False):
        raise InputError(NO_SCENARIOS)
    components = {}
    for list_name in KINDS:
        if (own := getattr(network.components, list_name, None)) is not None:
            components[list_name] = Components(
                [*map(str, own.static.index)],
                {attribute: column.to_numpy() for attribute, column in own.static.items()},
                {key: {str(name): own.to_numpy() for name, own in frame.items()} for key, frame in own.dynamic.items()},
                [attribute for attribute, frame in getattr(own, "piecewise", {}).items() if not frame.empty],
            )
    weightings = {key: column.to_numpy() for key, column in network.snapshot_weightings.items()}
    return Network([*map(_moment, network.snapshots)], weightings, components)


def _csv_columns(path: Path) -> dict[str, list[str]]:
    """In the file's order, so that the first is its index. These files are PyPSA's own, and all of one form."""
    text = decode(read_bytes(path), path).text
    refuse_many(path.name, text.count("\n"), text.count(","), MAX_VALUES)
    reader = csv.reader(io.StringIO(text, newline=""))
    try:
        rows = {number: row for number, row in enumerate(reader, 1) if any(map(str.strip, row))}
    except csv.Error as failure:
        raise InputError(f"{path.name} is damaged ({failure})") from None
    if not rows:
        raise InputError(f"{path.name} is empty")
    header = rows.pop(min(rows))
    if len(header) == 1 and set(header[0]) & {";", "\t"}:
        raise InputError(f"{path.name} is not separated by commas, as PyPSA needs it")
    for heading, count in Counter(header).items():
        if count > 1:
            headed = f"the heading '{heading}'" if heading else "no heading"
            raise InputError(f"{path.name} has {count} columns with {headed} in its first row")
    for number, row in rows.items():
        if len(row) != len(header):
            raise InputError(f"{path.name}, row {number}: has {len(row)} cells under {len(header)} headings")
    return {heading: [row[place] for row in rows.values()] for place, heading in enumerate(header)}


def _csv_components(folder: Path, list_name: str) -> Components:
    static = _csv_columns(folder / f"{list_name}.csv")
    names = static.pop("name" if "name" in static else next(iter(static)))
    series, piecewise = {}, []
    for path in sorted(folder.glob(f"{list_name}-*.csv")):
        attribute = path.stem.removeprefix(f"{list_name}-")
        if attribute.endswith("-pw"):
            piecewise.append(attribute.removesuffix("-pw"))
        else:
            series[attribute] = dict(list(_csv_columns(path).items())[1:])
            if not series[attribute]:
                raise InputError(f"{path.name} needs a column for the snapshots, and then one for each name")
            for name in series[attribute].keys() - set(names):
                raise InputError(f"{path.name} has a column '{name}', but {list_name}.csv has no such row")
    return Components(names, static, series, piecewise)


def _from_folder(folder: Path) -> Network:
    if not (folder / "buses.csv").is_file():
        hint = "; for a run's folder, name its case.yaml" * (folder / "case.yaml").exists()
        raise InputError(f"is a folder, but no PyPSA network, since it has no buses.csv{hint}")
    if (folder / "scenarios.csv").exists():
        raise InputError(NO_SCENARIOS)
    columns = _csv_columns(folder / "snapshots.csv") if (folder / "snapshots.csv").exists() else {"": ["now"]}
    if "period" in columns:
        raise InputError(NO_PERIODS)
    stamps = column_named(columns, "snapshot", "snapshots.csv") or next(iter(columns.values()))
    weightings = {key: own for key in WEIGHTINGS if (own := column_named(columns, key, "snapshots.csv"))}
    components = {name: _csv_components(folder, name) for name in KINDS if (folder / f"{name}.csv").exists()}
    return Network([*map(_moment, stamps)], weightings, components)


def _netcdf_components(arrays: Any, list_name: str) -> Components:
    static, series, piecewise = {}, {}, []
    for key in arrays:
        attribute = key.removeprefix(f"{list_name}_")
        if attribute == key or attribute == "i" or attribute.endswith("_i"):
            continue
        if attribute.startswith("t_"):
            series[attribute[2:]] = dict(zip(map(str, arrays[f"{key}_i"][:]), arrays[key][:].T, strict=True))
        elif attribute.startswith("pw_"):
            piecewise.append(attribute[3:])
        else:
            static[attribute] = arrays[key][:]
    return Components([*map(str, arrays[f"{list_name}_i"][:])], static, series, piecewise)


def _item_bytes(array: Any) -> int:
    """A text that is left out stands for its fill value, however long."""
    fill = getattr(array, "_FillValue", "")
    return BYTES_PER_NUMBER + (len(fill) if isinstance(fill, str) else 0)


def _from_netcdf(path: Path) -> Network:
    try:
        import netCDF4
    except ImportError:
        raise InputError("reading a PyPSA network needs the pypsa extra: pip install '.[pypsa]'") from None
    try:
        # From memory, since the library would take some names of files for addresses.
        with netCDF4.Dataset("network", memory=read_bytes(path)) as dataset:
            dataset.set_auto_mask(False)
            arrays = dataset.variables
            sizes = {name: len(own) for name, own in dataset.dimensions.items()}
            refuse_large_network(sizes.get("snapshots", 0), sum(sizes.get(f"{kind}_i", 0) for kind in KINDS))
            refuse_large_network(max(sizes.values(), default=0), 0)
            refuse_large(path, sum(math.prod(own.shape) * _item_bytes(own) for own in arrays.values()))
            if "buses_i" not in arrays:
                raise InputError("is a netCDF file, but no PyPSA network, since it has no buses")
            if "snapshots_period" in arrays or "scenario" in arrays:
                raise InputError(NO_SCENARIOS if "scenario" in arrays else NO_PERIODS)
            times = arrays["snapshots_snapshot" if "snapshots_snapshot" in arrays else "snapshots"]
            stamps = times[:]
            if "since" in getattr(times, "units", ""):
                stamps = netCDF4.num2date(stamps, times.units, only_use_cftime_datetimes=False)
            weightings = {key: arrays[f"snapshots_{key}"][:] for key in WEIGHTINGS if f"snapshots_{key}" in arrays}
            components = {name: _netcdf_components(arrays, name) for name in KINDS if f"{name}_i" in arrays}
            return Network([*map(_moment, stamps)], weightings, components)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError, OverflowError) as failure:
        raise InputError(f"is damaged, or no netCDF file of PyPSA's ({failure})") from None


def read_network(source: Any) -> Network:
    if not isinstance(source, Path):
        return _from_object(source)
    return _from_folder(source) if source.is_dir() else _from_netcdf(source)
