# SPDX-License-Identifier: GPL-3.0-or-later
import json
import shutil

import numpy as np
import pytest
from gnuradio.beamshare.cli.main import main
from gnuradio.beamshare.errors import BeamshareWarning, InputError
from gnuradio.beamshare.files.site import load_site
from gnuradio.beamshare.files.tracers.assemble import assemble_site
from gnuradio.beamshare.files.tracers.detect import open_trace
from support import traces
from support.traces import write_deepmimo3, write_deepmimo4, write_insite

pytestmark = pytest.mark.filterwarnings("error::gnuradio.beamshare.errors.BeamshareWarning")

FLOAT32_DELAY_PHASE_DEG = 0.05  # what the rounding of a delay does to the carrier's phase


def imported(source, primaries=("1",), secondary="2", **options):
    return assemble_site(open_trace(source), primaries, secondary, **options)


def assert_is_the_two_ray_world(site):
    assert site.node_ids == ("pbs", "sbs", "u3_1", "u3_2", "u3_3")
    np.testing.assert_allclose(site.positions_m, np.concatenate(list(traces.POINTS.values())))
    ends = [(0, 1, (1, 2, 0))] + [(tx, 2 + n, (tx + 1, 3, n)) for tx in (0, 1) for n in range(3)]
    expected = np.array([(tx, rx, *ray) for tx, rx, link in ends for ray in traces.rays(*link)])
    error = np.array(site.paths.tolist()) - expected
    error[:, [3, 5, 7]] = (error[:, [3, 5, 7]] + 180) % 360 - 180
    assert np.abs(error[:, 3]).max() < FLOAT32_DELAY_PHASE_DEG
    assert np.abs(np.delete(error, 3, axis=1)).max() < 1e-4


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (write_insite, {}),
        (write_insite, {"tx_dbm": 30}),
        (write_insite, {"links": [(1, 3), (2, 1), (2, 3)]}),
        (write_deepmimo3, {"tx_dbm": 30}),
        (write_deepmimo3, {"variable": "channels_VV", "compress": True}),
        (write_deepmimo4, {"suffix": "npz"}),
        (write_deepmimo4, {"suffix": "mat"}),
        (write_deepmimo4, {"suffix": "npy"}),
        (write_deepmimo4, {"tracer": "Sionna Ray Tracing"}),
        (write_deepmimo4, {"tracer": "Aerial Omniverse Digital Twin"}),
    ],
)
def test_every_format_gives_the_world_that_was_traced(tmp_path, write, options):
    assert_is_the_two_ray_world(imported(write(tmp_path, **options)))


@pytest.mark.parametrize("layout", ["legacy", "3.2"])
def test_a_missing_phase_comes_from_the_delay(tmp_path, layout):
    with pytest.warns(BeamshareWarning, match="no phase .* at 2 GHz;"):
        assert_is_the_two_ray_world(imported(write_insite(tmp_path, layout)))


def test_a_missing_phase_comes_from_the_cir_file_first(tmp_path):
    write_insite(tmp_path, "3.2")
    for tx, rx in traces.LINKS:
        lines = [f"{len(traces.POINTS[rx])}"]
        for receiver in range(len(traces.POINTS[rx])):
            found = traces.rays(tx, rx, receiver)
            lines += [f"{receiver + 1} {len(found)}", *(f"1 42 {r[2]}e-9 -80" for r in found)]
        (tmp_path / "area" / f"town.cir.t001_0{tx}.r00{rx}.p2m").write_text("\n".join(lines))
    assert set(imported(tmp_path).paths["phase_deg"]) == {42}


@pytest.mark.parametrize("source", ["area", "town.setup", "area/town.pl.t001_01.r003.p2m"])
def test_any_part_of_a_project_leads_to_it_and_names_choose_stations(tmp_path, source):
    assert_is_the_two_ray_world(
        imported(write_insite(tmp_path) / source, ["north"], "South mast:1")
    )


def test_results_without_their_project(tmp_path):
    write_insite(tmp_path, tx_dbm=20, project_files=False)
    with pytest.warns(BeamshareWarning, match="assuming 0 dBm"):
        imported(tmp_path, ["North"])
    assert_is_the_two_ray_world(assemble_site(open_trace(tmp_path, tx_dbm=20), ["1"], "2"))
    for tx in (1, 2):
        (tmp_path / "area" / f"town.inputpower.t0{tx}.p2m").write_text("0 0.1\n")
    assert_is_the_two_ray_world(imported(tmp_path))


def test_receivers_that_no_path_reaches(tmp_path):
    reached = ("pbs", "sbs", "u3_1", "u3_3")
    site = imported(write_insite(tmp_path), reached_only=True)
    assert site.node_ids == reached
    assert np.bincount(site.paths["rx"]).tolist() == [0, 2, 4, 4]
    for path in tmp_path.glob("area/*.pl.*"):
        path.unlink()
    with pytest.warns(BeamshareWarning, match="1 have no path and no known position"):
        assert imported(tmp_path).node_ids == reached


def test_an_untraced_link_between_the_stations_hides_the_primary(tmp_path):
    with pytest.warns(BeamshareWarning, match="no results from North to South mast.* hidden"):
        site = imported(write_insite(tmp_path, links=[(1, 3), (2, 3)]))
    assert site.secondary not in site.paths["rx"]


def test_a_receiver_on_the_secondary_stands_in_for_it(tmp_path):
    area = write_insite(tmp_path, links=[(1, 2), (1, 3), (2, 3)]) / "area"
    (area / "town.paths.t001_01.r002.p2m").rename(area / "town.paths.t001_01.r009.p2m")
    assert_is_the_two_ray_world(imported(tmp_path, users=["Street"]))


def test_several_primaries_and_points_of_one_set(tmp_path):
    area = write_insite(tmp_path) / "area"
    for rx in (2, 3):
        shutil.copy(
            area / f"town.paths.t001_01.r00{rx}.p2m", area / f"town.paths.t002_01.r00{rx}.p2m"
        )
    with pytest.raises(InputError, match=r"names several transmitters: North:1 .*North:2"):
        imported(tmp_path)
    site = imported(tmp_path, ["North:2", "1:1"])
    assert site.node_ids[:3] == ("pbs", "pbs2", "sbs")
    assert np.bincount(site.paths["tx"]).tolist() == [6, 6, 4]


def test_angles_of_another_convention_are_noticed(tmp_path):
    write_deepmimo4(tmp_path, "npy")
    for path in tmp_path.glob("aoa_az*"):
        np.save(path, np.load(path) % 360 - 180)
    with pytest.warns(BeamshareWarning, match="arrival angles of direct paths miss"):
        imported(tmp_path)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "", "line 1: the file ends where the number of receivers should be"),
        (lambda text: text[: text.rindex("Tx-")], "the file ends where a path's route"),
        (lambda text: text + text, "goes on after its last receiver"),
        (lambda text: text.replace("\n2 0\n", "\n"), "expected receiver 2"),
        (lambda text: text.replace("\n3\n", "\n999999999\n"), "more than the limit"),
        (lambda text: text.replace("1 0 -", "1 0 9"), "has gain_db"),
    ],
)
def test_a_damaged_paths_file_is_refused(tmp_path, damage, cause):
    path = write_insite(tmp_path) / "area" / "town.paths.t001_01.r003.p2m"
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=f"{path.name}.*{cause}"):
        imported(tmp_path)


@pytest.mark.parametrize(
    ("write", "lost", "cause"),
    [
        (
            write_insite,
            "area/town.paths.t001_02.r003.p2m",
            "no results from South mast to .* Street",
        ),
        (write_deepmimo3, "BS1_UE_0-2.mat", "is a file missing"),
        (write_deepmimo3, "params.mat", "params.mat: No such file"),
        (write_deepmimo4, "delay_t002_tx000_r000.npz", "delay_t002_tx000_r000.npz: No such file"),
    ],
)
def test_a_missing_file_is_not_taken_for_an_absence_of_paths(tmp_path, write, lost, cause):
    (write(tmp_path) / lost).unlink()
    with pytest.raises(InputError, match=cause):
        imported(tmp_path)


def test_sources_that_hold_several_runs_or_none(tmp_path):
    with pytest.raises(InputError, match="found neither"):
        open_trace(tmp_path)
    write_deepmimo4(tmp_path / "moving" / "scene_0")
    with pytest.raises(InputError, match=r"give one, as .*scene_0"):
        open_trace(tmp_path / "moving")
    shutil.copytree(write_insite(tmp_path / "town") / "area", tmp_path / "town" / "other")
    with pytest.raises(InputError, match="several studies"):
        open_trace(tmp_path / "town")


def test_the_command_lists_imports_and_refuses(tmp_path, capsys):
    command = ["import", str(write_insite(tmp_path / "town")), "--out", str(tmp_path / "site")]
    assert main([*command, "--json"]) == 0
    listing = json.loads(capsys.readouterr().out)
    assert listing["stations"] == ["North", "South mast"]
    assert [link["paths"] for link in listing["links"]] == [2, 4, 2, 4]

    for stations, cause in (
        (["--primary", "North"], "--secondary is missing"),
        (["--primary", "North", "--secondary", "1"], "chosen twice"),
        (["--primary", "West", "--secondary", "2"], "North (set 1), South mast (set 2)"),
    ):
        assert main(command + stations) == 2
        assert cause in capsys.readouterr().err
    assert not (tmp_path / "site").exists()

    assert main([*command, "--primary", "North", "--secondary", "2", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["locations"], result["paths"]) == (3, 10)
    assert_is_the_two_ray_world(load_site(tmp_path / "site"))
