"""`bml-od verify`, in full. Its verdicts are those on record, and each kind of check can fail."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from bml_od.cli.app import app
from bml_od.lattice import engine
from bml_od.lattice.kernel import state
from bml_od.lattice.kernel.features import demand, setup
from bml_od.network import engine as network
from bml_od.network.kernel import setup as network_setup
from bml_od.network.timetable import Timetable
from bml_od.roads.corridor import run as corridor
from bml_od.roads.segments import run as segments
from bml_od.verify import MODELS, TESTS, theory
from bml_od.verify.cases import flow_density
from bml_od.verify.rigs.base import Road
from bml_od.verify.suite import load_rigs, run_case
from tests.conftest import ROOT

DIFFERING = Path(__file__).with_name("verify-differs.csv")


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verify")
    result = CliRunner().invoke(app, ["verify", "--out", str(folder)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return folder, result.stdout


def test_no_verdict_has_changed(done):
    results = pd.read_csv(done[0] / "results.csv")
    differing = results[results["verdict"] == "differs"].reset_index()
    pd.testing.assert_frame_equal(differing[["test", "model", "case"]], pd.read_csv(DIFFERING))
    assert not differing["note"].str.contains("for no known reason|could not be").any()
    within = (results["measured"] - results["expected"]).abs() <= results["tolerance"]
    assert within.equals(results["verdict"] == "agrees")


def test_the_docs_hold_the_matrix(done):
    page = (ROOT / "docs" / "verification.md").read_text(encoding="utf-8")
    for line in done[1].splitlines()[1 : 1 + len(TESTS)]:
        test, *cells = re.split(r"\s{2,}", line)
        assert f"| `{test}` | {' | '.join(cells)} |" in page


def test_the_report_needs_no_other_file(done):
    page = (done[0] / "report.html").read_text(encoding="utf-8")
    links = re.findall(r'(?:src|href)="(#|data:image/png|[^"]*)', page)
    assert (links.count("#"), links.count("data:image/png"), len(links)) == (32, 27, 59)


def verdict(test, model):
    return run_case(test, load_rigs(None)[0][model]).verdict


def turned(done, test, model):
    """The cases that agree on record, and differ now."""
    stored = pd.read_csv(done[0] / "results.csv").query("test == @test and model == @model")
    agreed = set(stored.query("verdict == 'agrees'")["case"])
    findings = run_case(test, load_rigs(None)[0][model]).findings
    return " | ".join(f.case for f in findings if f.verdict == "differs" and f.case in agreed)


def altered(monkeypatch, module, name, change):
    original = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: change(original(*given)))


def scaled(records, field, factor):
    records = records.copy()
    records[field] *= factor
    return records


@pytest.mark.parametrize("model", MODELS)
def test_a_capacity_that_is_wrong_by_a_hundredth_turns_a_verdict(done, monkeypatch, model):
    altered(
        monkeypatch, setup, "sites_for", lambda both: (both[0], scaled(both[1], "headway", 1.01))
    )
    altered(
        monkeypatch,
        network,
        "streets_of",
        lambda s: s._replace(limits=scaled(s.limits, "headway", 1.01)),
    )
    altered(monkeypatch, corridor, "_links", lambda links: scaled(links, "capacity", 0.99))
    altered(
        monkeypatch,
        segments,
        "_segments",
        lambda n: n._replace(incidents=scaled(n.incidents, "value", 0.99)),
    )
    assert turned(done, "bottleneck", model)


@pytest.mark.parametrize("model", MODELS)
def test_one_dropped_vehicle_turns_a_verdict(monkeypatch, model):
    def one_fewer(rows):
        return scaled(rows, "rate" if "rate" in rows.dtype.names else "value", 4399 / 4400)

    altered(monkeypatch, demand, "_source_rows", one_fewer)
    altered(monkeypatch, Timetable, "block", lambda trips: trips[trips["id"] != 100])
    altered(monkeypatch, corridor, "arrivals_of", lambda times: times[1:])
    altered(monkeypatch, segments, "_segments", lambda n: n._replace(demand=one_fewer(n.demand)))
    assert verdict("generation", model) == "differs"


def test_a_wrong_wave_speed_or_merge_ratio_turns_a_verdict(monkeypatch):
    original = segments.law_of
    monkeypatch.setattr(segments, "law_of", lambda m: replace(original(m), jam_density=160))
    monkeypatch.setattr(segments, "shares_of", lambda model: [0.5] * len(model.joins))
    assert verdict("shockwave", "segments") == verdict("merge", "segments") == "differs"


def slower(constants):
    return constants._replace(parameters=(0.8 * constants.parameters[0], *constants.parameters[1:]))


def lower(constants):
    return constants._replace(capacity=0.8 * constants.capacity)


def with_links(field, change):
    def broken(streets):
        links = streets.links.copy()
        links[field] = change(links[field])
        return streets._replace(links=links)

    return network, "streets_of", broken


def with_rules(**changes):
    return network_setup, "constants_of", lambda rules: rules._replace(**changes)


BREAKS = {
    "lattice: a fifth dawdle": (engine, "features_for", lambda e: e._replace(slowdown=2**31 // 5)),
    "lattice: always keeps clear": (state, "constants_of", lambda r: r._replace(keep_clear=True)),
    "lattice: never keeps clear": (state, "constants_of", lambda r: r._replace(keep_clear=False)),
    "lattice: nobody yields": (engine, "features_for", lambda e: e._replace(yields=False)),
    "network: a fifth slower": with_links("pace", lambda pace: 0.8 * pace),
    "network: a fifth dawdle": with_rules(slowdown=2**31 // 5),
    "network: nobody takes turns": with_rules(take_turns=False),
    "segments: a fifth less capacity": (segments, "_constants", lower),
    "segments: a fifth slower": (segments, "_constants", slower),
    "corridor: a fifth less capacity": (corridor, "_links", lambda k: scaled(k, "capacity", 0.8)),
    "corridor: a slack stop line": (corridor, "_links", lambda k: scaled(k, "headway", 0)),
}


@pytest.mark.parametrize(
    ("fault", "test", "case"),
    [
        ("lattice: a fifth dawdle", "saturation", "No limiter, keep_clear off"),
        ("lattice: a fifth dawdle", "shockwave", "the queue grows"),
        ("lattice: a fifth dawdle", "merge", "flow of b"),
        ("lattice: a fifth dawdle", "diverge", "flow of both"),
        ("lattice: always keeps clear", "saturation", "No limiter, keep_clear off"),
        ("lattice: never keeps clear", "saturation", "No limiter, keep_clear on"),
        ("lattice: nobody yields", "right-turn", "oncoming 800"),
        ("network: a fifth slower", "saturation", "No limiter, slowdown 0,"),
        ("network: a fifth dawdle", "shockwave", "the queue grows"),
        ("network: nobody takes turns", "merge", "a minus that of b"),
        ("segments: a fifth less capacity", "saturation", "No limiter"),
        ("segments: a fifth less capacity", "merge", "flow of b"),
        ("segments: a fifth less capacity", "diverge", "flow of both"),
        ("segments: a fifth slower", "shockwave", "the queue grows"),
        ("corridor: a fifth less capacity", "saturation", "No limiter, capacity 1,800"),
        ("corridor: a fifth less capacity", "shockwave", "the queue grows"),
        ("corridor: a slack stop line", "saturation", "Limiter (the 1/q rule) at 1,400"),
    ],
)
def test_a_simulator_that_is_broken_on_purpose_turns_verdicts(done, monkeypatch, fault, test, case):
    altered(monkeypatch, *BREAKS[fault])
    assert case in turned(done, test, fault.partition(":")[0])


def test_theory_lines_take_nothing_from_the_measurement(monkeypatch):
    def lines(style):
        outcomes = [run_case(test, load_rigs(None)[0]["segments"]) for test in TESTS]
        panels = [panel for outcome in outcomes for panel in outcome.panels]
        return [
            np.r_[n.x, n.y].tolist()
            for p in panels
            for n in p.lines
            if (n.style == "theory") == style
        ]

    theory_before, measured_before = lines(True), lines(False)
    altered(monkeypatch, segments, "_constants", slower)
    assert lines(True) == theory_before and lines(False) != measured_before


def test_the_networks_lost_slots_come_from_slowdown_alone():
    rig = load_rigs(None)[0]["network"].tuned(slowdown=0)
    findings = [f for test in ("bottleneck", "merge") for f in run_case(test, rig).findings]
    assert [f.case.partition(":")[0] for f in findings if f.verdict == "differs"] == [
        *["Ratio 0.3, 2,500 veh/h, a has 30%"] * 2,
        "No limiter, slowdown 0",
    ]


def test_no_case_counts_twice(done):
    results = pd.read_csv(done[0] / "results.csv")
    assert not results.duplicated(["test", "model", "case"]).any()
    merges = results.query("test == 'merge'").dropna(subset="case")
    demands = merges["case"].str.replace(r"Ratio [\d.]+, ", "", regex=True)
    assert (
        not merges.assign(case=demands, measured=merges["measured"].round(3))
        .duplicated(["model", "case", "measured"])
        .any()
    )
    cases = results.query("test == 'route-choice'")["case"].dropna()
    assert cases.str.endswith("DUE").equals(cases.str.startswith("Commuters"))
    assert cases.str.endswith(("DUO", "DUE")).all()


def test_commuters_come_nearer_to_the_equilibrium_than_any_other_drivers(done):
    results = pd.read_csv(done[0] / "results.csv").query("model == 'network'").dropna(subset="case")
    detours = results[results["case"].str.contains("all detours")].set_index("case")
    commuters = detours.loc["Commuters after 20 days: all detours, against DUE"]
    assert (detours["measured"] - commuters["expected"]).abs().idxmin() == commuters.name


def test_the_report_says_what_was_and_was_not_done(done):
    page = (done[0] / "report.html").read_text(encoding="utf-8")
    for words in (
        "field data has not been done",
        "keep_clear on",
        "Appendix A",
        "table 1",
        "table 3",
    ):
        assert words in page
    starts = pd.read_csv(done[0] / "results.csv").query("case.str.contains('chord', na=False)")
    assert (starts["measured"] / starts["expected"]).tolist() == pytest.approx([1.67] * 3, abs=0.06)


def test_a_queue_that_is_still_growing_is_no_steady_state():
    def steady(demand, is_queued):
        road = Road(
            demand=[(0, 4800, demand)],
            seconds=4800,
            detectors=flow_density._PLACES,
            bottleneck=1000,
        )
        return flow_density.is_steady(load_rigs(None)[0]["corridor"].drive(road), 1200, is_queued)

    verdicts = [(steady(demand, False), steady(demand, True)) for demand in (900, 1020, 1500)]
    assert verdicts == [(True, False), (False, False), (False, True)]


def test_theory_gives_the_manuals_tables():
    def congested(ratio, share):
        a, b = 2500 * share, 2500 * (1 - share)
        flows = theory.merged(a, b, 2200, ratio, 1800), theory.merged(b, a, 2200, 1 - ratio, 1800)
        return "a" * (flows[0] < a) + "b" * (flows[1] < b)

    shares = (0.1, 0.3, 0.5)
    assert [congested(r, s) for r in (0.3, 0.5) for s in shares] == ["b", "ab", "a", "b", "b", "ab"]
    assert [round(theory.diverged(2000, share, 900)) for share in shares] == [1000, 1286, 1800]
    capacities = [theory.network_curve(7.5, 1, top).capacity for top in (1, 1.875, 2, 5)]
    assert capacities == pytest.approx([1800, 2250, 2400, 3000], abs=0.1)
    assert theory.right_turn_capacity(400, 60, 120, 2000, 2) == pytest.approx(
        1800 * 0.65 * 0.375 + 60
    )
    detours = theory.equilibrium_detours([(0, 3600, 1200), (3600, 7200, 600)], 900, 150, 7200)
    assert detours[[449, 3600, 7200]] == pytest.approx([0, 3150 / 6, 3150 / 6 + 3150 / 12], abs=0.2)
    assert np.all(np.diff(theory.reactive_detours([(0, 3600, 800)], 900, 150, 150, 3600)) == 0)


def test_a_part_with_the_users_own_parameters(cli, refusal):
    Path("mine.toml").write_text(
        "[scenario]\nkeep_clear = true\ndensity = 0.3\n[macro]\nlaw = 'edie'"
    )
    result = cli("verify mine.toml --out out --test saturation --model lattice,segments")
    assert "not used: density" in result.stderr
    assert re.search(r"saturation +differs in 9 of 20 +agrees", result.stdout)
    assert "keep_clear = true" in Path("out/report.html").read_text(encoding="utf-8")
    assert "other work" in refusal("verify --out out --test saturation")
    assert 'Did you mean "merge"?' in refusal("verify --out new --test merges")
    Path("mine.toml").write_text("[corridor]\ntime_step = 0.9")
    assert "mine.toml: time_step = 0.9" in refusal("verify mine.toml --out new")


def test_a_config_tunes_the_network(cli):
    Path("town.toml").write_text("[network]\nnetwork = 'town'\nslowdown = 0\nmetres_per_cell = 6")
    result = cli("verify town.toml --out out --test saturation --model network")
    assert "not used: network" in result.stderr
    assert re.search(r"saturation +agrees", result.stdout)
    assert "jam density 167 veh/km" in Path("out/report.html").read_text(encoding="utf-8")


def test_parameters_that_leave_the_manuals_set_up_no_meaning(cli, refusal):
    Path("slow.toml").write_text("[corridor]\nspeed_limit = 10")
    assert "capacity is too low" in refusal(
        "verify slow.toml --out a --test shockwave --model corridor"
    )
    Path("coarse.toml").write_text("[scenario]\nseconds_per_step = 3600")
    assert "coarse.toml: seconds_per_step must be at most 5" in refusal(
        "verify coarse.toml --out b"
    )
    Path("sleepy.toml").write_text("[scenario]\nslowdown = 0.8")
    cli("verify sleepy.toml --out c --test shockwave --model lattice")
    assert "It could not be measured" in Path("c/results.csv").read_text(encoding="utf-8")
