# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from gnuradio import beamshare
from gnuradio.beamshare.cli.main import main
from gnuradio.beamshare.study.folder import folders_for
from support.studies import deaf_site, small_study

NAME = "=1+1 <img src=x onerror=a()> $\\x$ 東京 &amp;"
FIGURES = ("pmo", "pci", "throughput", "airtime", "maps")
QUICK = [
    "--sweep-samples",
    "2",
    "--sweep-ratios-db",
    "-30,-25",
    "--slots",
    "1000",
    "--workers",
    "1",
]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.texts = [], []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if data.strip() and self.lasttag not in ("style", "title"):
            self.texts.append(data)


def rows_of(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """(site, results folder, process), for a site with odd names."""
    root = tmp_path_factory.mktemp("study")
    site = beamshare.load_site("munich")
    ids = list(site.node_ids)
    ids[site.locations[0]] = "@SUM(A1)"
    beamshare.save_site(replace(site, node_ids=tuple(ids)), root / NAME)
    (root / "out").mkdir()
    (root / "out/notes.txt").write_text("mine")
    command = [sys.executable, "-m", "gnuradio.beamshare", "evaluate", root / NAME, *QUICK]
    options = ["--out", root / "out", "--seed", "7", "--theta-db", "1", "--json"]
    process = subprocess.run([*command, *options], capture_output=True, text=True, check=True)
    return root / NAME, root / "out", process


def test_stdout_is_the_record(finished):
    _, out, process = finished
    record = json.loads(process.stdout)
    assert record == json.loads((out / "study.json").read_text())
    assert (record["seed"], record["beamshare_version"]) == (7, beamshare.__version__)
    assert record["recommendation"]["pci"]["high"] <= record["pci_limit"]
    assert "Glyph" not in process.stderr


def test_the_table_is_tidy_and_every_point_has_an_interval(finished):
    rows = rows_of(finished[1] / "results.csv")
    keys = {(row["method"], row["ratio_db"], row["samples"], row["metric"]) for row in rows}
    assert len(rows) == len(keys) == 4 * 6 * 2 * 6
    for row in rows:
        low, value, high = (float(row[name]) for name in ("low", "value", "high"))
        assert 0 <= low <= value < high <= 1


def test_figures_are_written_beside_the_users_files(finished):
    out = finished[1]
    for name in FIGURES:
        assert (out / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    assert (out / "notes.txt").read_text() == "mine"
    assert [path.name for path in out.glob(".*")] == [".beamshare-files.json"]


def test_the_report_stands_alone_and_opens_with_the_recommendation(finished):
    page = Page(finished[1] / "report.html")
    assert [link[:15] for link in page.links] == ["data:image/png;"] * len(FIGURES)
    assert page.texts[0] == f"Spectrum sharing at {NAME}"
    assert page.texts[1].startswith("For a PCI limit of 0.01, use")


def test_spreadsheets_run_no_name(finished):
    assert rows_of(finished[1] / "results.csv")[0]["site"] == f"'{NAME}"
    assert rows_of(finished[1] / "locations.csv")[0]["id"] == "'@SUM(A1)"


def test_the_recorded_settings_repeat_the_study(finished):
    site, out, _ = finished
    before = (out / "results.csv").read_bytes()
    (out / "results.csv").unlink()
    config = str(out / "repeat.yaml")
    assert main(["evaluate", str(site), "--config", config, "--out", str(out), "--workers=1"]) == 0
    assert (out / "results.csv").read_bytes() == before


def test_a_site_where_nothing_works_still_gets_a_report(tmp_path, capsys):
    beamshare.save_site(deaf_site(), tmp_path / "deaf")
    loud = ["--sweep-ratios-db", "40", "--panel-ratios-db", "40", "--ratio-db", "40"]
    assert main(["evaluate", str(tmp_path / "deaf"), "--out", str(tmp_path), *QUICK, *loud]) == 0
    assert "served no location" in capsys.readouterr().out
    assert json.loads((tmp_path / "study.json").read_text())["recommendation"] is None
    assert Page(tmp_path / "report.html").texts[1].startswith("No power and N")


@pytest.mark.parametrize(
    ("name", "sites"), [("report.html", 1), ("study.json", 1), ("sites.csv", 2)]
)
def test_a_users_file_is_not_replaced(tmp_path, capsys, name, sites):
    (tmp_path / name).write_text("mine")
    assert main(["evaluate", *["munich"] * sites, "--out", str(tmp_path), *QUICK]) == 2
    assert f"{name}: would be replaced" in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_sites_of_one_name_get_their_own_folders(tmp_path):
    folders = folders_for([small_study()] * 3, tmp_path)
    assert [folder.name for folder in folders] == ["munich", "munich-2", "munich-3"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--pci-limit", "0"], "--pci-limit"),
        (["--sweep-samples", "1,x"], "whole number"),
        (["--panel-ratios-db", "1,2,3,4,5,6,7"], "at most 6"),
        (["--slot-ms", "2"], "leaves no payload"),
        (["--scheduler", ""], "scheduler must be like"),
        (["--drift-slots", "9000000", "--slots", "9000000"], "drift_slots may be at most"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(tmp_path, capsys, flags, cause):
    assert main(["evaluate", "munich", "--out", str(tmp_path / "out"), *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "out").exists()
