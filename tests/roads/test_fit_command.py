"""`bml-od fit`, on files as people save them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from bml_od.roads import read_observations

K = np.arange(4.5, 100, 2.5)
V = (70 - 0.6 * K + np.sin(K)).round(2)
TABLE = pd.DataFrame({"flow": (K * V).round(4), "speed": V, "density": K})
CLEAN = TABLE.to_csv(index=False)
HEADER, BODY = CLEAN.split("\n", 1)


def read(tmp_path, data, **options):
    (tmp_path / "d.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_observations(tmp_path / "d.csv", **options)


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ",").replace("\n", "\r\n").encode("utf-16"),
        "Flow (veh/h)   Speed (km/h)  Density (veh/km)\n" + BODY.replace(",", "   "),
        "# flow speed density\n" + BODY.replace(",", " ").replace(".", ","),
        ("国道23号 2006年\n\n交通量[台/時],速度\uff08km/h\uff09,密度(台/km)\n" + BODY).encode(
            "shift_jis"
        ),
        "Speed and density, station 12\n,,\n" + CLEAN.upper().replace("\n", "\n,,\n\n"),
        "flow,speed,density\nveh/h,km/h,veh/km\n" + BODY,
        "flow_veh_h,avg_speed_kmh,Density [veh/km/lane]\n" + BODY,
        TABLE.assign(time="07:00", lane=1).iloc[:, ::-1].to_csv(),
        TABLE.to_csv(index=False, decimal=","),
        TABLE[["flow", "speed"]].to_csv(index=False),
        TABLE[["density", "flow"]].to_csv(index=False, float_format="%.8E"),
        TABLE[["flow", "speed"]].to_csv(index=False, float_format="{:,.4f}".format),
        pd.DataFrame({"volume (veh/5min)": K * V / 12, "v (m/s)": V / 3.6}).to_csv(index=False),
        pd.DataFrame({"Flow (Veh/5 Minutes)": K * V / 12, "speed, km/h": V}).to_csv(index=False),
        "flow,speed\n,m/s\n" + pd.DataFrame([K * V, V / 3.6]).T.to_csv(index=False, header=False),
        "Speed v density\nFlow q,Speed v (km/h),Density k (veh/km)\n" + BODY,
        "Flow rate   Mean speed   Density\n" + BODY.replace(",", " "),
        ("交通量,速度,密度\n" + BODY).encode("euc_jp"),
        TABLE.to_csv(index=False, sep=";", decimal=",", float_format="%.3f"),
    ],
    ids=range(21),
)
def test_a_file_as_people_save_it(tmp_path, data):
    found = read(tmp_path, data)
    assert (found.density, found.speed) == (pytest.approx(K), pytest.approx(V))
    assert not found.skipped


@pytest.mark.parametrize("separator", [",", ";", " ", "\t"])
def test_columns_by_number_or_by_an_unusual_name(tmp_path, separator):
    body = BODY.replace(",", separator)
    for header, names in (
        ("", (3, 2)),
        ("a,b,c\n", (3, 2)),
        ("a,Tempo,Dichte\n", ("dichte", "TEMPO")),
    ):
        found = read(
            tmp_path, header.replace(",", separator) + body, density=names[0], speed=names[1]
        )
        assert (found.density.tolist(), found.speed.tolist()) == (K.tolist(), V.tolist())


def test_miles_stay_miles_unless_they_are_mixed_with_kilometres(tmp_path):
    miles = read(tmp_path, "flow,speed (mph),density (veh/mi)\n" + BODY)
    mixed = read(tmp_path, "flow,speed (mph),density (veh/km)\n" + BODY)
    assert (miles.length, miles.speed.tolist()) == ("mi", V.tolist())
    assert (mixed.length, mixed.speed) == ("km", pytest.approx(V * 1.609344))


def test_rows_that_cannot_be_used_are_counted(cli):
    Path("clean.csv").write_text(CLEAN)
    Path("dirty.csv").write_text(
        f"{HEADER}\nN/A,N/A,N/A\n{BODY}1,-1,5\n1,2,-1\n0,60,0\n1,2\n1,2,3,4\n"
    )
    dirty = cli("fit dirty.csv --json")
    assert dirty.stdout == cli("fit clean.csv --json").stdout
    for count in (
        "2 rows with negative",
        "1 row with no vehicles",
        "2 rows with a value",
        "1 row with more",
    ):
        assert count in dirty.stderr


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("speed,density\n5,4\n4,5\n", "", "d.csv: too few points"),
        ("speed,density\n" + "-5,4\n" * 9, "", "9 with negative values"),
        (
            "speed,time\n" + "5,4\n" * 9,
            "",
            "a column is missing: it needs 2 of density, speed, flow",
        ),
        (BODY, "", "--density, --speed, --flow"),
        (CLEAN, "--speed tempo", 'a column is missing: speed ("tempo")'),
        ("speed,Speed (mph),density\n" + BODY, "", "could be the speed"),
        ("flow,speed,density (%)\n" + BODY, "", 'density is in "%"'),
        ("flow;speed\n" + "1.200;50\n" * 9, "", "a decimal mark or a thousands separator"),
        ("speed,density\n" + "".join(f"{n},{n}\n" for n in range(1, 20)), "", "converges"),
        (CLEAN, "--where od=1d", 'where: no column "od"'),
        ("flow\tspeed\n" + "1.200\t50\n" * 9, "", "a decimal mark or a thousands separator"),
        ("Station ID Speed Density\n" + BODY.replace(",", " "), "", "its rows have 3 cells"),
        (CLEAN.replace("\n", '\n"', 9).replace('"', "", 8), "", "line 10: a quote is not closed"),
        (CLEAN, "--speed 1 --density 1", "chosen twice"),
    ],
    ids=range(14),
)
def test_a_file_that_cannot_be_fitted_is_refused(refusal, text, flags, message):
    Path("d.csv").write_text(text)
    assert message in refusal(f"fit d.csv {flags}")


def test_the_figure_never_replaces_another(cli, refusal):
    Path("d.csv").write_text(CLEAN)
    assert cli("fit d.csv").stdout.split("\n")[3].startswith("greenshields")
    assert cli("fit d.csv").stdout.endswith("d-fit-2.png\n")
    assert np.array(Image.open("d-fit.png")).std() > 10
    fits = json.loads(cli("fit d.csv --json --out out").stdout)
    assert pd.read_csv("out/fit.csv")["value"][0] == pytest.approx(
        fits["greenshields"]["free_speed"]
    )
    manifest = json.loads(Path("out/manifest.json").read_text())
    manifest["fits"]["greenshields"]["free_speed"] *= 1 + 1e-9  # as another machine might find
    Path("out/manifest.json").write_text(json.dumps(manifest))
    cli("fit d.csv --out out")
    Path("d.csv").write_text(CLEAN + "9,3,90\n")
    assert "other work" in refusal("fit d.csv --out out")


def test_a_sweep_is_fitted_in_physical_units(cli, no_figures):
    cli(
        "sweep --out s --signals none --dynamic-share 0.9,1 --replicates 1 ",
        "--boundary-runs=0",
        "--steps=200",
        "--warmup=0",
    )
    assert "differ in dynamic_share" in cli("fit s/runs.csv --json").stderr
    data = read_observations("s", where={"dynamic_share": 1})
    assert data.density == pytest.approx(np.arange(1, 41) * 0.02 / 0.0075, abs=0.1)
    assert 26 < data.speed[0] < 27


# Greenshields' law with 80 km/h and 130 veh/km.
DENSITY = np.linspace(3, 125, 40)
SPEED = 80 * (1 - DENSITY / 130)
FLOW = DENSITY * SPEED


def greenshields(cli, columns, flags="", more=""):
    Path("d.csv").write_text(pd.DataFrame(columns).to_csv(index=False) + more)
    done = cli(f"fit d.csv --json {flags}")
    law = json.loads(done.stdout)["greenshields"]
    return (round(law["free_speed"], 6), round(law["jam_density"], 6)), done.stderr


@pytest.mark.parametrize(
    "columns",
    [
        {"density (veh/km)": DENSITY, "speed (m.p.h.)": SPEED / 1.609344},
        {"flow (veh/0.5h)": FLOW / 2, "speed (km/h)": SPEED},
        {"flow (1000 veh/h)": FLOW / 1000, "speed (km/h)": SPEED},
        {"flow (15 min)": FLOW / 4, "speed in km/h": SPEED},
        {"density (veh/km)": DENSITY, "speed (0.1 km/h)": SPEED * 10},
        {"density (veh/km)": DENSITY, "speed (min/km)": 60 / SPEED},
        {"k / veh km-1": DENSITY, "v / m s-1": SPEED / 3.6},
        {"flow (10³ veh/h)": FLOW / 1000, "speed (mean) (km/h)": SPEED},
        {"flow (5-min count) (lane 1)": FLOW / 12, "speed (km/h, mean)": SPEED},
        {"density [veh/100m]": DENSITY / 10, "flow_veh_5min": FLOW / 12},
    ],
    ids=lambda columns: ", ".join(columns),
)
def test_a_unit_is_understood_whole(cli, columns):
    law, said = greenshields(cli, columns)
    assert law == (80, 130) and "Note" not in said


@pytest.mark.parametrize(
    "unit", ["m/h", "km/h x 10", "veh/h", "km/h) (x10", "cells/step", "furlongs"]
)
def test_any_other_unit_is_refused_by_name_unless_a_flag_gives_it(cli, refusal, unit):
    columns = {"density (veh/km)": DENSITY, f"speed ({unit})": SPEED}
    assert greenshields(cli, columns, "--speed-unit km/h")[0] == (80, 130)
    assert f'speed is in "{unit}"' in refusal("fit d.csv")


def test_a_flow_with_no_unit_gets_a_note_and_a_flag(cli, refusal):
    counts = {"volume": FLOW / 12, "speed (km/h)": SPEED}
    assert "flow has no unit" in (said := greenshields(cli, counts)[1]) and "--flow-unit" in said
    law, said = greenshields(cli, counts, "--flow-unit veh/5min")
    assert law == (80, 130) and "Note" not in said
    assert 'is in "km/h", not in "mph"' in refusal("fit d.csv --speed-unit mph")
    assert 'flow is in "km"' in refusal("fit d.csv --flow-unit km")


@pytest.mark.parametrize(
    ("units", "more"),
    [
        (("", ""), "20,255\n30,255\n40,999\n"),
        ((" (veh/km)", " (km/h)"), "20,255\n30,888\n40,6553.5\n"),
        (("", ""), "999.9,50\n65535,20\n10,99\n"),
    ],
)
def test_codes_for_no_reading_are_left_out_and_counted(cli, units, more):
    columns = {f"density{units[0]}": DENSITY, f"speed{units[1]}": SPEED}
    law, said = greenshields(cli, columns, more=more)
    assert law == (80, 130) and "3 rows with a detector's code" in said


def test_a_reading_that_looks_like_a_code_stays(tmp_path):
    table = pd.DataFrame(
        {"flow": [255, 999, 1500, 2000, 1800], "speed (0.1 km/h)": [999, 255, 700, 950, 99]}
    )
    assert len(read(tmp_path, table.to_csv()).speed) == 5


def test_where_picks_among_detectors_and_lanes(cli, refusal):
    lanes = {"Detector": "A1", "Lane": np.repeat([1, 2], 40), "density": np.tile(DENSITY, 2)}
    lanes["speed"] = np.r_[SPEED, SPEED / 2]
    assert "differ in lane," in greenshields(cli, lanes)[1]
    law, said = greenshields(cli, lanes, "--where lane=1 --where detector=a1")
    assert law == (80, 130) and "Note" not in said
    assert 'no row has lane = "3"' in refusal("fit d.csv --where lane=3")


def test_a_workbook_or_a_dataframe_is_read_like_a_file(tmp_path):
    TABLE.to_excel(tmp_path / "d.xlsx", startrow=2)
    for source in (tmp_path / "d.xlsx", TABLE):
        assert read_observations(source).speed.tolist() == V.tolist()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (
            f"time,{HEADER}\nMean,1,2,3\n" + BODY.replace("\n", "\n7:00,").join(["6:00,", ""]),
            "of totals",
        ),
        (f"1,2,3\n{CLEAN}", "above the header"),
        (f"{CLEAN}#1,2,3\n", "marked as comments"),
        (f"{CLEAN}1,2\n".replace(",", " "), "with fewer cells than the header"),
    ],
    ids=range(4),
)
def test_a_row_that_is_no_observation_is_counted(tmp_path, text, reason):
    found = read(tmp_path, text)
    assert (found.skipped[reason], found.speed.tolist()) == (1, V.tolist())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'{HEADER},note\n1,2,3,"\n4,5,6,"\n{BODY}', "line 2: a quote is not closed"),
        (f"{CLEAN}flow,speed (mph),density\n{BODY}", "line 41: another table starts"),
    ],
    ids=range(2),
)
def test_rows_are_never_merged_or_mixed(refusal, text, message):
    Path("d.csv").write_text(text)
    assert message in refusal("fit d.csv")


@pytest.mark.parametrize("top", ["k,v\n# veh/mi,mph\n", "veh/mi,mph\nk,v\n"])
def test_units_next_to_the_header(tmp_path, top):
    assert (
        read(tmp_path, top + TABLE[["density", "speed"]].to_csv(header=False, index=False)).length
        == "mi"
    )


def test_numbers_that_are_labels_or_names_are_not_taken_for_others(tmp_path):
    found = read_observations(pd.DataFrame(np.c_[K, K, V]), density=2, speed=3)
    assert (found.speed.tolist(), found.skipped) == (V.tolist(), {})
    stations = pd.concat([TABLE.assign(station="1.1"), TABLE[:9].assign(station="1.10")])
    assert len(read(tmp_path, stations.to_csv(), where={"station": "1.10"}).speed) == 9
    few = pd.DataFrame({"k": range(5, 75, 10), "v": [99, 85, 70, 55, 39, 24, 8]})
    assert len(read_observations(few).speed) == 7
