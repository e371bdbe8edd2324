"""SUMO's signal programs: kept with a network, and written back. No test needs SUMO."""

import copy
import pickle
import shutil
from xml.etree import ElementTree

import pandas as pd
import pytest

from bml_od import InputError, network
from bml_od.network.graph.network import programs_of
from bml_od.network.readers.sumo.reader import read_config
from tests.conftest import SAMPLES
from tests.network.test_sumo import CROSS, LIGHTS, connection, edge, net, program, tag

NAME = "<T> & ö"
_QUOTED = "&lt;T&gt; &amp; ö"
PHASES = [
    '<phase duration="30" state="GrgG" minDur="12"/>',
    (3.5, "yrgy"),
    (6, "rrGr"),
    (3, "rryr"),
    (20, "rGrG"),
    (3, "ryry"),
]
TWO_JUNCTIONS = net(
    CROSS + edge("en"),
    LIGHTS.replace('"T"', f'"{_QUOTED}"'),
    connection("wc cn", tl=_QUOTED, linkIndex=2),
    connection("ce en", tl=_QUOTED, linkIndex=3),
    program(*PHASES, id=_QUOTED, offset=10),
)
"""One program serves c and e. Its third phase protects the left turn from the west."""


def read(folder, streets=TWO_JUNCTIONS, additional=""):
    (folder / "n.xml").write_text(streets, "utf-8")
    options = {"net-file": "n.xml", "begin": 1000, "additional-files": additional}
    inside = "".join(tag(name, value=value) for name, value in options.items())
    (folder / "c.sumocfg").write_text(tag("configuration", inside))
    return read_config(folder / "c.sumocfg", None).network


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def test_the_written_program_is_the_one_that_was_read(tmp_path):
    (town := read(tmp_path)).write(tmp_path / "plan.add.xml")
    (logic,) = ElementTree.parse(tmp_path / "plan.add.xml").getroot()
    assert (logic.get("id"), logic.get("type"), logic.get("offset")) == (NAME, "static", "10")
    assert logic.get("programID") != "0"
    assert logic[0].attrib == {"duration": "30", "state": "GrgG", "minDur": "12"}
    assert [(float(p.get("duration")), p.get("state")) for p in logic[1:]] == PHASES[1:]
    again = read(tmp_path, additional="plan.add.xml")
    assert again == town and programs_of(again) == programs_of(town)
    with pytest.raises(InputError, match="already exists"):
        town.write(tmp_path / "plan.add.xml")


def test_programs_survive_copies_and_folders_but_do_not_change_the_hash(tmp_path):
    (town := read(tmp_path)).write(tmp_path / "town")
    copies = pickle.loads(pickle.dumps(town)), copy.copy(town), network.read(tmp_path / "town")
    for each in (*copies, network.read(SAMPLES / "sumo-programs-format-1")):
        assert each == town and programs_of(each) == programs_of(town) != ()
    bare = network.Network(town.junctions, town.links, town.turns, town.phases)
    assert str(bare) == str(town) and not programs_of(bare)


def test_times_that_were_edited_in_the_folder_reach_sumo(tmp_path):
    read(tmp_path).write(tmp_path / "town")
    edit(tmp_path / "town" / "phases.csv", ",20.0,", ",41,")
    (edited := network.read(tmp_path / "town")).write(tmp_path / "plan.add.xml")
    again = read(tmp_path, additional="plan.add.xml")
    assert again == edited and 41 in set(again.phases["seconds"])


@pytest.mark.parametrize(
    ("file", "old", "new", "complaint"),
    [
        ("phases.csv", "c,4,20.0,", "c,4,41,", "equally at all junctions"),
        ("phases.csv", "c,3,3.0,,", "c,3,3.0,sc,cn", "no longer match"),
        ("junctions.csv", "100.0,priority", "100.0,signal", '"n" had no signal'),
        ("sumo-programs.json", '"static"', '"NEMA"', "NEMA"),
        ("sumo-programs.json", '"format": 1', '"format": 2', "later release"),
        ("sumo-programs.json", '"states"', '"lights"', "damaged.*states"),
        ("sumo-programs.json", "}", "", "damaged"),
    ],
)
def test_a_folder_that_sumo_cannot_take_back(tmp_path, file, old, new, complaint):
    folder = shutil.copytree(SAMPLES / "sumo-programs-format-1", tmp_path / "town")
    edit(folder / file, old, new)
    with pytest.raises(InputError, match=complaint):
        network.read(folder).write(tmp_path / "plan.add.xml")
    assert not (tmp_path / "plan.add.xml").exists()


def test_other_networks_and_other_xml_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="no signal programs from SUMO"):
        network.grid(3, 3).write(tmp_path / "plan.add.xml")
    with pytest.raises(InputError, match=r"must end in \.add\.xml"):
        read(tmp_path).write(tmp_path / "town.net.xml")


def test_a_new_plan_reads_back_through_the_configuration(tmp_path):
    city = network.Scenario(network=read(tmp_path), demand=[("s", "n", 900), ("w", "n", 50)])
    found = network.optimise_signals(city, 600, budget=200, replicates=5, out=tmp_path / "out")
    assert found.gain > 0.1 and set(found.timings["signal"]) == {NAME}
    assert found.timings["seconds_after"][1] == 3.5
    assert read(tmp_path, additional="out/plan.add.xml") == found.network
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "out" / "timings.csv", dtype={"phase": str}), found.timings
    )


def test_actuated_programs_are_noted(tmp_path, notes):
    streets = net(CROSS, LIGHTS, program((30, "Gr"), (30, "rG"), type="NEMA"))
    city = network.Scenario(network=read(tmp_path, streets), demand=[("s", "n", 900)])
    network.optimise_signals(city, 300, budget=50, replicates=3, out=tmp_path / "out")
    texts = " ".join(notes())
    assert "1 actuated program" in texts and "There is no plan.add.xml" in texts
    assert (tmp_path / "out" / "timings.csv").exists()
