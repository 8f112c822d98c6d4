# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.beamshare.errors import InputError
from gnuradio.beamshare.files.config import site_options
from gnuradio.beamshare.files.site import load_site, save_site

NODES = "id,x_m,y_m,z_m,weight\nPBS,0,0,30,\nu1,1,2,3,2.5\nsbs,9,9,20,\npbs2,5,5,30,\n"
PATHS = (
    "tx,rx,gain_db,phase_deg,delay_ns,aod_az_deg,aod_zen_deg,aoa_az_deg,aoa_zen_deg\n"
    "pbs2,U1,-80,1,2,3,4,5,6\n"
)


def make(folder, nodes=NODES, paths=PATHS):
    folder.mkdir(exist_ok=True)
    (folder / "nodes.csv").write_text(nodes)
    (folder / "paths.csv").write_text(paths)
    return folder


def test_a_site_with_two_hidden_primaries_and_weights(tmp_path):
    site = load_site(make(tmp_path / "town"))
    assert (site.name, site.primaries, site.secondary) == ("town", [0, 3], 2)
    assert site.positions_m[site.locations].tolist() == [[1, 2, 3]]
    assert site.user_weights.tolist() == [1, 2.5, 1, 1]
    assert site.paths.tolist() == [(3, 1, -80, 1, 2, 3, 4, 5, 6)]
    assert site_options(tmp_path / "town") == {}


def test_a_folder_outranks_the_shipped_site_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(load_site("munich").locations) == 700
    make(tmp_path / "munich")
    assert len(load_site("munich").locations) == 1
    with pytest.raises(
        InputError, match=r"paris: no such folder, nor a shipped site \(etoile, munich\)"
    ):
        load_site("paris")


def test_a_saved_site_loads_unchanged_and_keeps_its_options(tmp_path):
    site = load_site("munich")
    site = replace(site, user_weights=np.arange(len(site.node_ids)) / 3)
    save_site(site, tmp_path / "copy", {"sbs_axis_deg": 90})
    save_site(site, tmp_path / "copy")
    loaded = load_site(tmp_path / "copy")
    assert loaded.node_ids == site.node_ids
    for name in ("positions_m", "user_weights", "paths"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(site, name))
    assert site_options(tmp_path / "copy") == {"sbs_axis_deg": 90}


def test_a_failed_save_replaces_neither_file(tmp_path):
    (make(tmp_path) / "paths.csv").unlink()
    (tmp_path / "paths.csv").mkdir()
    with pytest.raises(InputError, match="cannot write"):
        save_site(load_site("munich"), tmp_path)
    assert (tmp_path / "nodes.csv").read_text() == NODES


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"nodes": NODES + "U1,0,0,0,1\n"}, "nodes.csv, line 6: the id 'U1' is also on line 3"),
        ({"nodes": NODES + "Total,15,16,83,2.5\n"}, "nodes.csv, line 6: .* summary"),
        ({"nodes": NODES.replace("sbs", "bs")}, "nodes.csv: needs a row"),
        ({"nodes": NODES.replace("2.5", "-1")}, "nodes.csv, line 3: weight must be"),
        ({"paths": PATHS.replace("U1", "u2")}, "paths.csv, line 2: rx 'u2' is no id"),
        ({"paths": PATHS.replace("pbs2,U1", "u1,pbs")}, "line 2: tx must be a station"),
        ({"paths": PATHS.replace(",4,", ",-4,")}, "aod_zen_deg must be a number from 0 to 180"),
    ],
)
def test_a_faulty_site_is_refused_with_its_place(tmp_path, files, cause):
    with pytest.raises(InputError, match=cause):
        load_site(make(tmp_path, **files))


def test_a_newer_site_is_refused_before_its_tables_are_read(tmp_path):
    (tmp_path / "site.yaml").write_text("version: 2\n")
    with pytest.raises(InputError, match="format version 2 is newer"):
        load_site(tmp_path)


def test_a_paths_file_cut_after_its_header_is_refused(tmp_path):
    save_site(load_site("munich"), tmp_path)
    paths = tmp_path / "paths.csv"
    paths.write_text(paths.read_text().partition("\n")[0] + "\n")
    with pytest.raises(InputError, match=r"paths\.csv: has no rows"):
        load_site(tmp_path)
