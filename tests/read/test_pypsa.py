"""PyPSA networks: the same optimum as PyPSA's own, or a refusal that names the cause."""

import numpy as np
import pandas as pd
import pytest
from helpers import QUIET, seeds, summary_of

import gspso
from benchmarks.networks import optimum, random_network
from gspso.read.pypsa.generators import OUTAGE_RULE, SWITCH_RULE
from gspso.read.pypsa.storage import ONE_WAY_RULE

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


def small(hours=4, freq="h", **gas):
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2025-01-01", periods=hours, freq=freq))
    network.add("Bus", "bus")
    network.add("Load", "town", bus="bus", p_set=np.resize([40, 90, 90, 30], hours))
    network.add("Generator", "gas", bus="bus", **{"p_nom": 100, "marginal_cost": 20} | gas)
    network.add("Generator", "oil", bus="bus", p_nom=100, marginal_cost=70)
    return network


def forms(network, folder):
    network.export_to_netcdf(folder / f"{network.name}.nc")
    if network.has_scenarios:
        return network, folder / f"{network.name}.nc"
    network.export_to_csv_folder(folder / network.name)
    return network, folder / f"{network.name}.nc", folder / network.name


@pytest.mark.parametrize("seed", seeds(8))
def test_generated_networks_have_pypsas_optimum(seed, tmp_path):
    network = random_network(seed)
    from_object, from_netcdf, from_csv = map(gspso.load_case, forms(network, tmp_path))
    assert from_object == from_netcdf == from_csv
    assert (from_csv.step_minutes, from_csv.start) == (30 if seed % 2 else 60, "2025-03-01T00:00")
    result = gspso.solve(from_csv, iterations=2)
    assert result.profit == pytest.approx(optimum(network, 1e-6), rel=3e-4)


def with_battery(network, **keys):
    network.add("StorageUnit", "battery", bus="bus", **{"p_nom": 20, "max_hours": 2} | keys)
    return network


def weighted(network, **weightings):
    for key, values in weightings.items():
        network.snapshot_weightings[key] = values
    return network


def plus(network, kind, name, **keys):
    network.add(kind, name, **keys)
    return network


def with_market(network, **keys):
    return plus(network, "Generator", "market", bus="bus", **{"p_min_pu": -1, "marginal_cost": 50} | keys)


def with_store(network, into=(), out=(), **keys):
    network.add("Bus", "cell")
    network.add("Store", "tank", bus="cell", **{"e_nom": 40} | keys)
    network.add("Link", "in", bus0="bus", bus1="cell", **{"p_nom": 25, "efficiency": 0.9} | dict(into))
    return plus(network, "Link", "out", bus0="cell", bus1="bus", **{"p_nom": 20, "efficiency": 0.85} | dict(out))


def with_carbon(network, **keys):
    network.add("Carrier", ["gas", "oil"], co2_emissions=[0.4, 0.1])
    network.generators.loc[["gas", "oil"], "carrier"] = ["gas", "oil"]
    return plus(network, "GlobalConstraint", "co2", **{"sense": "<=", "constant": 70} | keys)


def tight(hours=4, freq="h"):
    return small(hours, freq, p_nom=70)


SAME = {
    "a standing loss": lambda: with_battery(tight(), standing_loss=0.1, state_of_charge_initial=40),
    "a loss in half hours": lambda: weighted(
        with_battery(tight(4, "30min"), standing_loss=0.2, state_of_charge_initial=9), objective=0.5, stores=0.5
    ),
    "a loss in long snapshots": lambda: weighted(
        with_battery(tight(4, "3h"), standing_loss=0.1), objective=3.0, stores=3.0
    ),
    "a cycle with a loss": lambda: with_battery(tight(), standing_loss=0.1, cyclic_state_of_charge=True),
    "most energy": lambda: small(e_sum_max=100),
    "least energy, weighted": lambda: weighted(small(marginal_cost=90, e_sum_min=300), generators=2.0),
    "a farm's energy": lambda: small(p_max_pu=[1, 0.5, 0.7, 1], e_sum_max=120),
    "a market's energy": lambda: with_market(small(), p_nom=50, e_sum_min=-20),
    "carbon": lambda: with_carbon(small(efficiency=0.5)),
    "carbon in half hours": lambda: weighted(
        with_carbon(small(4, "30min"), constant=30), objective=0.5, generators=0.5
    ),
    "just so much carbon": lambda: with_carbon(small(committable=True, p_min_pu=0.3), sense="=="),
    "a carrier's output": lambda: with_carbon(small(), type="operational_limit", carrier_attribute="oil", sense=">="),
    "a store": lambda: with_store(tight(), e_initial=5, standing_loss=0.05),
    "a cyclic store": lambda: with_store(tight(), e_cyclic=True, e_min_pu=0.2),
    "a store whose limits vary": lambda: with_store(tight(), e_min_pu=[0.1, 0, 0.3, 0.5], e_max_pu=[0.4, 1, 1, 1]),
    "a store below its minimum": lambda: with_store(tight(), e_min_pu=0.25),
    "a store with costs": lambda: with_store(
        tight(), {"marginal_cost": 3}, {"marginal_cost": 2, "p_max_pu": [1, 0.2, 1, 1]}, e_initial=9, marginal_cost=4
    ),
    "a store's last level": lambda: with_store(tight(), {"marginal_cost": 3}, e_set=[np.nan] * 3 + [20]),
    "three-hour snapshots": lambda: weighted(with_battery(small(4, "3h", p_nom=70)), objective=3.0, stores=3.0),
    "half hours weighted as hours": lambda: with_battery(small(4, "30min", p_nom=70)),
    "an odd number of half hours": lambda: weighted(with_battery(small(3, p_nom=70)), objective=0.5, stores=0.5),
    "uneven weightings": lambda: weighted(small(committable=True, stand_by_cost=900), objective=[1.0, 2, 3, 4]),
    "shedding in kW": lambda: plus(small(), "Generator", "shed", bus="bus", sign=1e-3, p_nom=5e4, marginal_cost=0.01),
    "an export": lambda: plus(small(), "Generator", "out", bus="bus", sign=-1, p_nom=30, marginal_cost=-35),
    "no limit": lambda: small(p_nom=np.inf),
    "a share of no limit": lambda: small(p_nom=np.inf, p_max_pu=[0.01, 0.01, 0.5, 1]),
    "no limit beside a wide market": lambda: with_market(small(p_nom=np.inf), p_nom=1, p_min_pu=-5000),
    "a negative load": lambda: plus(with_battery(small()), "Load", "roofs", bus="bus", p_set=[-50, 0, 0, 0]),
    "a fixed output": lambda: small(p_set=[10, np.nan, 50, np.nan]),
    "an inactive store": lambda: plus(small(), "Store", "tank", bus="bus", e_nom=50, active=False),
    "quadratic costs": lambda: small(marginal_cost_quadratic=0.4),
    "negative costs": lambda: small(marginal_cost=[-5, 80, 10, -30], committable=True, p_min_pu=0.35, stand_by_cost=9),
    "on through a calm": lambda: small(committable=True, p_max_pu=[1, 0, 1, 1], start_up_cost=2000, stand_by_cost=5),
    "a first ramp": lambda: small(ramp_limit_up=0.1, p_init=20),
    "a river": lambda: with_battery(small(), efficiency_store=0, p_min_pu=0, inflow=[90, 0, 0, 5]),
    "a cycle": lambda: with_battery(small(p_nom=80, p_max_pu=[0.3, 1, 1, 1]), cyclic_state_of_charge=True),
    "one name twice": lambda: plus(small(p_nom=80), "StorageUnit", "gas", bus="bus", p_nom=10),
}


@pytest.mark.parametrize("name", SAME)
def test_pypsas_meaning(name, tmp_path):
    network = SAME[name]()
    if name in list(SAME)[: list(SAME).index("three-hour snapshots")]:
        first, *others = (gspso.load_case(own, {"name": "grid"}) for own in forms(network, tmp_path))
        assert all(own == first for own in others)
    assert gspso.solve(network, "milp").profit == pytest.approx(optimum(network, 1e-6), rel=1e-4)


def test_no_limit_on_either_side():
    """The rating that stands for no limit spreads the quadratic's tangents, so the optimum is only enclosed."""
    network = with_market(small(p_nom=np.inf, marginal_cost_quadratic=0.1), p_nom=np.inf)
    found, best = gspso.solve(network, "milp"), optimum(network, 1e-6)
    assert best - 1e-3 * abs(best) <= found.profit <= best <= found.bound <= best + 1e-2 * abs(best)


def cyclic_day(seed):
    random, network = np.random.default_rng(seed), small(24, p_nom=0)
    network.loads_t.p_set["town"] = 110 - 50 * np.cos((np.arange(24) + random.integers(24)) * np.pi / 12)
    for size_mw, cost in ((100, 30), (60, 55)):
        keys = {"p_min_pu": random.uniform(0.2, 0.5), "start_up_cost": 900, "stand_by_cost": random.uniform(0, 300)}
        network.add(
            "Generator", f"{size_mw} MW", bus="bus", p_nom=size_mw, marginal_cost=cost, committable=True, **keys
        )
    return with_battery(network, efficiency_store=0.85, cyclic_state_of_charge=True)


@pytest.mark.parametrize("seed", [1, 4])
def test_a_cycle_has_the_level_that_suits_the_commitment(seed):
    """The linear relaxation's level would cost a tenth of a percent or so."""
    network = cyclic_day(seed)
    assert gspso.solve(network, "milp").profit == pytest.approx(optimum(network, 1e-6), rel=2e-4)


def test_a_long_cycle_lies_midway_in_its_reservoir():
    network = with_battery(small(120, p_nom=80), max_hours=50, cyclic_state_of_charge=True)
    levels = gspso.solve(network, "milp").to_frame()["battery.upper_mwh"]
    assert 400 < levels.iloc[-1] < 600


DIFFERENT = {
    SWITCH_RULE: lambda: small(committable=True, p_min_pu=0.1, ramp_limit_up=0.2, up_time_before=0),
    OUTAGE_RULE: lambda: small(committable=True, p_min_pu=0.3, p_max_pu=[1, 1, 0, 1], min_up_time=3, up_time_before=0),
    ONE_WAY_RULE: lambda: with_battery(small(marginal_cost=-50, p_nom=200), efficiency_store=0.5, max_hours=0.1),
}


@pytest.mark.parametrize("rule", DIFFERENT, ids=lambda rule: rule[:24])
def test_a_rule_that_differs_is_pointed_out(rule, command):
    network = DIFFERENT[rule]()
    network.export_to_netcdf("grid.nc")
    assert rule in command("case_file=grid.nc", "algo=milp", "hydra.run.dir=run", *QUIET).out
    assert summary_of("run")["profit"]["max"] != pytest.approx(optimum(network, 1e-6), rel=3e-4)
    assert rule in str(gspso.solve(network, "milp"))


def two_buses(kind="Line", **keys):
    network = plus(plus(small(), "Bus", "far"), "Generator", "hydro", bus="far", p_nom=10)
    return plus(network, kind, "tie", bus0="bus", bus1="far", **keys) if kind else network


REFUSED = {
    "Line 'tie'.*merge_buses": two_buses,
    "Link 'tie'": lambda: two_buses("Link"),
    "Bus: .*bus, far": lambda: two_buses(None),
    "Store 'tank'": lambda: plus(small(), "Store", "tank", bus="bus"),
    "Store 'tank'.* a bus of its own": lambda: plus(with_store(small()), "Load", "leak", bus="cell", p_set=1),
    "Store 'tank', e_nom_extendable": lambda: with_store(small(), e_nom_extendable=True),
    "Link 'in', p_min_pu": lambda: with_store(small(), {"p_min_pu": -1}),
    "Link 'in', marginal_cost.* standing_loss": lambda: with_store(small(), {"marginal_cost": 1}, standing_loss=0.1),
    "GlobalConstraint 'co2', type": lambda: with_carbon(small(), type="transmission_volume_expansion_limit"),
    "Generator 'gas', efficiency: varies": lambda: with_carbon(small(efficiency=[0.5, 0.5, 0.4, 0.5])),
    "StorageUnit 'battery', carrier": lambda: with_battery(with_carbon(small()), carrier="gas"),
    "snapshot_weightings.generators": lambda: weighted(small(e_sum_max=100), generators=[1.0, 2, 1, 1]),
    "Generator 'gas', p_nom_extendable": lambda: small(p_nom_extendable=True),
    "Generator 'gas', e_sum_min": lambda: small(e_sum_min=200, e_sum_max=100),
    "Generator 'gas', maintainable": lambda: small(maintainable=True, maintenance_duration=1),
    "Generator 'gas', p_min_pu: varies": lambda: small(committable=True, p_min_pu=[0, 0.1, 0, 0]),
    "Generator 'gas', ramp_limit_up: varies": lambda: small(ramp_limit_up=[0.1, 0.2, 0.1, 0.1]),
    "Generator 'gas', start_up_cost: varies": lambda: small(committable=True, start_up_cost=[1, 2, 3, 4]),
    "Generator 'gas', ramp_limit_start_up": lambda: small(committable=True, p_min_pu=0.5, ramp_limit_start_up=0.1),
    "Generator 'gas', p_set": lambda: small(committable=True, p_set=30),
    "Generator, marginal_cost.*piecewise": lambda: small(marginal_cost={0: 10, 0.5: 20, 1: 30}),
    "Generator 'x', p_min_pu: only one": lambda: plus(
        small(p_min_pu=-1), "Generator", "x", bus="bus", p_nom=1, p_min_pu=-1
    ),
    "StorageUnit 'battery', standing_loss": lambda: with_battery(small(), standing_loss=[0.01, 0, 0, 0]),
    "StorageUnit 'battery', state_of_charge_set": lambda: with_battery(small(), state_of_charge_set=[1, 1, 1, 1]),
    "StorageUnit 'battery', efficiency_store: varies": lambda: with_battery(small(), efficiency_store=[1, 1, 1, 0.5]),
    "StorageUnit 'battery', state_of_charge_initial.* 0 to 40": lambda: with_battery(
        small(), state_of_charge_initial=41
    ),
    "StorageUnit 'battery', state_of_charge_set.* 0 to 40": lambda: with_battery(
        small(), state_of_charge_set=[np.nan] * 3 + [41]
    ),
    "StorageUnit 'battery', efficiency_store.* 0 to 1": lambda: with_battery(small(), efficiency_store=1.1),
    "StorageUnit 'battery', efficiency_dispatch": lambda: with_battery(small(), efficiency_dispatch=0),
    "StorageUnit 'battery', max_hours.* finite": lambda: with_battery(small(), max_hours=np.inf),
    "'gas', p_nom: .* the profit has no limit": lambda: with_market(small(p_nom=np.inf), p_nom=np.inf),
    "'gas', p_nom: .* p_min_pu": lambda: small(p_nom=np.inf, p_min_pu=0.2),
    "StorageUnit 'battery', p_nom.* finite": lambda: with_battery(small(), p_nom=np.inf),
    "Generator 'gas', p_nom.* at least 0": lambda: small(p_nom=-1),
    "Generator 'gas', shut_down_cost": lambda: small(committable=True, shut_down_cost=-1),
    "Generator 'gas', ramp_limit_down": lambda: small(ramp_limit_down=-0.1),
    "Generator 'gas', marginal_cost_quadratic": lambda: small(marginal_cost_quadratic=-0.1),
    "snapshot_weightings.stores": lambda: weighted(with_battery(small()), stores=[1.0, 2, 1, 1]),
    "investment_periods": lambda: (own := small(), own.set_investment_periods([2030, 2040]))[0],
    "Network, scenarios": lambda: (own := small(), own.set_scenarios(["a", "b"]))[0],
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_stated_is_refused_in_every_form(message, tmp_path):
    for source in forms(REFUSED[message](), tmp_path):
        with pytest.raises(gspso.InputError, match=message):
            gspso.load_case(source)


def test_buses_merge_when_asked(command):
    two_buses().export_to_csv_folder("grid")
    ended = command("case_file=grid", "case.merge_buses=true", "algo=milp", "hydra.run.dir=run", *QUIET)
    assert "2 buses are merged, without Line 'tie'" in ended.out
    assert summary_of("run")["profit"]["max"] == pytest.approx(-20 * (250 - 40))
    assert command("run", module="gspso.check").status == 0
    with pytest.raises(gspso.InputError, match="Link 'tie', efficiency"):
        gspso.load_case(two_buses("Link", efficiency=0.9), {"merge_buses": True})


def test_a_solved_network_reads_as_before_and_takes_further_keys(tmp_path):
    network = with_battery(small(committable=True, p_min_pu=0.2))
    network.name, changes = "grid", {"reserve.load_share": 0.1}
    before = gspso.load_case(network, changes)
    optimum(network, 1e-4)
    assert before.reserve.load_share == 0.1
    assert all(gspso.load_case(source, changes) == before for source in forms(network, tmp_path))


def test_what_is_no_network_is_refused(tmp_path):
    (tmp_path / "cut.nc").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(99))
    with pytest.raises(gspso.InputError, match="cut.nc: is damaged"):
        gspso.load_case(tmp_path / "cut.nc")
    with pytest.raises(gspso.InputError, match="no buses.csv"):
        gspso.load_case(tmp_path)


def test_a_csv_folder_that_was_edited_by_hand(tmp_path):
    small().export_to_csv_folder(tmp_path)
    (tmp_path / "generators.csv").write_text("p_nom,name,bus,Fuel Type\n120,gas,bus,gas\n")
    assert gspso.load_case(tmp_path).thermal["gas"].max_mw == 120
    (tmp_path / "generators.csv").write_text("name,bus,P Nom\ngas,bus,120\n")
    with pytest.raises(gspso.InputError, match="heading 'P Nom'; write p_nom"):
        gspso.load_case(tmp_path)


def test_blank_rows_of_a_csv_folder_are_passed_over(tmp_path):
    small(p_max_pu=[1, 0.5, 0.8, 1]).export_to_csv_folder(tmp_path)
    before = gspso.load_case(tmp_path).to_mapping()
    for path in tmp_path.glob("*.csv"):
        header, _, rows = path.read_text().partition("\n")
        path.write_text(f"{header}\n  \n{rows}{',' * header.count(',')}\n")
    assert gspso.load_case(tmp_path).to_mapping() == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", "generators.csv is empty$"),
        ("name,bus,bus\n", "2 columns with the heading 'bus'"),
        ("Our fleet,,\nname,bus,p_nom\n", "2 columns with no heading in its first row"),
        ("name,bus\n\ngas\n", "row 3: has 1 cells"),
    ],
)
def test_a_damaged_table_of_a_csv_folder_is_named(text, message, tmp_path):
    small().export_to_csv_folder(tmp_path)
    (tmp_path / "generators.csv").write_text(text)
    with pytest.raises(gspso.InputError, match=message):
        gspso.load_case(tmp_path)


def test_snapshots_that_are_not_in_iso_form_are_pointed_out(command, tmp_path):
    small().export_to_csv_folder(tmp_path / "network")
    path = tmp_path / "network/snapshots.csv"
    path.write_text(path.read_text().replace("2025-01-01", "01/01/2025"))
    assert "the hours are only numbered" in command("case_file=network", "algo=milp", *QUIET).out
