# SPDX-License-Identifier: GPL-3.0-or-later
"""No command replaces an input or work made by hand, and a lack of room gives one line."""

import json
import resource
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio.beamshare import InputError, load_site, save_site
from gnuradio.beamshare.cli.main import main
from gnuradio.beamshare.files import site as site_files
from gnuradio.beamshare.files import table
from support.cities import ROOT, random_site
from support.process import BEAMSHARE, TIMEOUT_S, beamshare
from support.recordings import write_recording
from support.traces import write_deepmimo4

IMPORT = "import trace --primary 1 --secondary 2 --out"
SURVEY = "survey mine --slots 100 --reports 1 --out"
STUDY = "evaluate mine --slots 20 --sweep-samples 100 --sweep-ratios-db -10 --workers 1 --out"
RADIO = "--address type=virtual --out"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs beside a hand-made site, a trace and some notes, and gives what it printed."""
    monkeypatch.chdir(tmp_path)
    save_site(random_site(1, locations=8), "mine")
    Path("trace").mkdir()
    write_deepmimo4(Path("trace"))
    for name in ("notes.txt", "photo.png", "slot.yaml"):
        Path(name).write_text("samples: 100\n")

    def run(line, status=0):
        assert main(line.split()) == status
        out, err = capsys.readouterr()
        return err if status else out

    return run


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("plan mine --out mine/nodes.csv", "is an input"),
        ("plan mine --out link --overwrite", "is an input"),
        ("plan mine --config slot.yaml --out ./slot.yaml --overwrite", "is an input"),
        ("plan mine --out notes.txt", "is no profile"),
        ("plan mine --out mine", "is a folder"),
        ("link mine --send notes.txt --out notes.txt --overwrite", "is an input"),
        ("link mine --send notes.txt --out sent.bin", "exists"),
        ("export mine --out notes.txt", "is no export"),
        ("lab mine --out trace", "empty"),
        ("demo mine --out photo.png", "is no picture"),
        ("learn mine --out new.png --plot new.png", "two outputs"),
        ("learn mine --out new --plot photo.png", "is no picture"),
        ("replay r.sigmf-meta --profile mine --save-adapted r.sigmf-data --overwrite", "an input"),
        (f"calibrate {RADIO} notes.txt", "is no calibration"),
        (f"doctor {RADIO} notes.txt", "is no radio report"),
        ("virtual --record notes.txt -- true", "is no record"),
        (f"{IMPORT} mine", "by hand"),
        (f"{IMPORT} notes.txt", "is not a folder"),
    ],
)
def test_a_refused_output_changes_nothing(command, line, cause):
    Path("link").symlink_to("mine/paths.csv")
    Path("sent.bin").write_text("something else")
    write_recording("r", np.ones((4, 10)))
    before = everything()
    assert cause in command(line, 2)
    assert everything() == before


def test_grc_does_not_compile_over_a_script_written_by_hand(tmp_path):
    (script := tmp_path / "sbs_sim.py").write_text("print('mine')")
    assert "no script of GRC's" in beamshare("grc", "sbs_sim", "--compile", tmp_path).stderr
    assert script.read_text() == "print('mine')"


@pytest.mark.parametrize(
    "line",
    ["plan mine --out mine/p", *(f"demo mine --slots 5 --out p.{x}" for x in ("png", "pdf"))],
)
def test_a_command_replaces_its_own_file_and_others_on_request(command, line):
    command(line)
    command(line)
    if line.startswith("plan"):
        command("plan mine --out notes.txt --overwrite")
        command("plan notes.txt")


@pytest.mark.parametrize(("line", "name"), [(IMPORT, "paths.csv"), (SURVEY, "area.csv")])
def test_a_folder_is_rewritten_until_it_is_edited(command, line, name):
    command(f"{line} out")
    Path("out/site.yaml").write_text("ratio_db: -20\n")
    command(f"{line} out")
    written = Path("out", name).read_text()
    Path("out", name).write_text(written[: written.rindex("\n", 0, -1) + 1])
    before = everything()
    assert f"{name}: was made or edited by hand" in command(f"{line} out", 2)
    assert everything() == before
    command(f"{line} out --overwrite")
    assert Path("out", name).read_text() == written
    assert Path("out/site.yaml").read_text() == "ratio_db: -20\n"


def test_a_study_keeps_the_settings_file_that_it_is_given(command):
    shutil.copy("slot.yaml", "mine/repeat.yaml")
    Path("mine/study.json").write_text('{"format": "beamshare-study", "version": 1}')
    assert "is an input" in command(f"{STUDY} mine --config mine/repeat.yaml", 2)
    assert Path("mine/repeat.yaml").read_text() == "samples: 100\n"


@pytest.mark.parametrize(
    ("line", "name"), [("plan mine --out p", "p"), (f"{STUDY} out", "out"), (f"{IMPORT} o", "o")]
)
def test_a_full_disk_gives_one_line_that_names_the_file(command, line, name):
    done = beamshare(
        *line.split(), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
    )
    lines = [line for line in done.stderr.splitlines() if line.strip() and "warning" not in line]
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    assert lines[-1].startswith(f"beamshare: error: {name}") and "cannot write" in lines[-1]


@pytest.mark.parametrize("arguments", [["plan", "munich", "--json"], ["--help"]])
def test_full_standard_output_gives_one_line(arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*BEAMSHARE, *arguments], stdout=full, stderr=subprocess.PIPE, timeout=TIMEOUT_S
        )
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert b"standard output: cannot write" in done.stderr


def test_a_lack_of_memory_gives_one_line(command, monkeypatch):
    monkeypatch.setattr(site_files, "_paths", lambda *_: np.empty(2**60, np.uint8))
    error = command("plan mine", 2)
    assert error.count("\n") == 1 and "memory ran out" in error


@pytest.mark.parametrize(("limit", "name"), [("MAX_NODES", "nodes"), ("MAX_PATHS", "paths")])
def test_one_row_too_many_is_refused_before_any_is_parsed(command, monkeypatch, limit, name):
    path = Path(f"mine/{name}.csv")
    rows = path.read_text().count("\n") - 1
    path.write_text("A title\n" + path.read_text() + "\n# a comment\n,,,\n\n")
    monkeypatch.setattr(site_files, limit, rows)
    load_site("mine")
    monkeypatch.setattr(site_files, limit, rows - 1)
    monkeypatch.setattr(table, "_parse_rows", lambda *_: pytest.fail("rows were parsed"))
    with pytest.raises(InputError, match=f"{name}.csv: has more than the limit"):
        load_site("mine")


@pytest.mark.parametrize("line", ["plan mine", "simulate mine --slots 5", f"{SURVEY} out"])
def test_every_warning_is_in_the_json(command, capsys, line):
    path = Path("mine/nodes.csv")
    path.write_text(path.read_text().replace("z_m", "z_m,colour"))
    assert main([*line.split(), "--json"]) == 0
    out, err = capsys.readouterr()
    said = [text.partition("warning: ")[2] for text in err.splitlines() if "warning: " in text]
    assert "colour" in said[0]
    assert json.loads(out)["warnings"] == said


def test_a_result_that_is_a_list_holds_the_warnings_too(command):
    log = (ROOT / "tests/radio/data/version1.decisions.jsonl").read_text()
    Path("log").write_text(log + '{"slot": 9')
    assert "cut short" in json.loads(command("log log --json"))[0]["warnings"][0]


def test_a_site_s_file_is_not_taken_for_a_profile(command):
    assert "give its folder, mine" in command("plan mine/nodes.csv", 2)
    assert "give mine" in command("simulate mine/paths.csv", 2)


def test_help_leads_with_what_matters(capsys):
    with pytest.raises(SystemExit):
        main(["simulate", "--help"])
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "usage: beamshare simulate SITE [flags]"
    main_flags = " ".join(lines[lines.index("main flags:") : lines.index("access:")])
    assert main_flags.index("--ratio-db DB") < main_flags.index("--subcarriers")


def test_a_log_that_jq_or_an_editor_saved_is_read(command):
    lines = (ROOT / "tests/radio/data/version1.decisions.jsonl").read_text().splitlines()
    Path("plain").write_text("\n".join(lines) + "\n")
    sorted_lines = [json.dumps(json.loads(x), sort_keys=True, separators=",:") for x in lines]
    Path("saved").write_text("\n\n".join(sorted_lines) + "\n\n\n")
    assert command("log saved --json") == command("log plain --json")
