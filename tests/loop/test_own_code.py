# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own detector and access rule, wherever ours run."""

import csv
import json
import re

import numpy as np
import pmt
import pytest
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare import BlockError, InputError
from gnuradio.beamshare.study.engines import run_task, tasks_of
from support.cities import ROOT
from support.process import beamshare as command
from support.process import beamshare_json
from support.streams import TIMEOUT_S, post, run

DETECTOR, RULE = (ROOT / f"examples/own_{role}.py" for role in ("detector", "rule"))
SMALL_STUDY = {"sweep_samples": 100, "sweep_ratios_db": -10, "panel_ratios_db": -10, "slots": 64}
SHORT = {"samples": 20, "slot_ms": 1, "guard_ms": 0.1, "tail_ms": 0.1}


def nearest(energy, covariance, setup):
    expected = 10 ** (setup.profile.noise_dbm / 10) * setup.sensing_model.signatures()
    return np.linalg.norm(expected - energy, axis=1).argmin()


def lookup(posterior, setup):
    return setup.policy.masks[posterior.argmax()]


@pytest.fixture(scope="module")
def world():
    return beamshare.load_world(**SHORT)


def timeline(world, slots=48, **own):
    return beamshare.simulate(world, slots, keep_timeline=True, timeout_s=TIMEOUT_S, **own).timeline


def test_the_papers_method_in_python_decides_as_the_built_in_one(world):
    ours = timeline(beamshare.load_world(**SHORT, detector="euclidean"), 200)
    own = timeline(world, 200, own_detector=nearest, own_rule=lookup)
    assert (own.detected_states != own.true_states).any()  # so the truth did not leak
    assert own.detected_states.tolist() == ours.detected_states.tolist()
    assert own.sent_masks.tolist() == ours.sent_masks.tolist()


def test_a_posterior_goes_through_our_bound_on_the_risk(world):
    def doubtful(energy, covariance, setup):
        return [0.9, *[0] * 14, 0.1]  # probably idle, but perhaps every beam is on

    sent = timeline(world, 4, own_detector=doubtful).sent_masks
    assert world.setup.policy.masks[0] == 15
    assert sent.tolist() == [world.setup.policy.masks[15]] * 4 != [15] * 4


def test_a_class_keeps_state_and_none_is_silence(world):
    class EveryOther:
        def __init__(self, setup):
            self.calls = 0

        def __call__(self, energy, covariance, setup):
            assert covariance.shape == (16, 4, 4)
            self.calls += 1
            return 0 if self.calls % 2 else None

    for _ in range(2):
        result = beamshare.simulate(world, 9, own_detector=EveryOther, own_rule=lambda p, s: 5)
        assert (result.outcomes["sent"], result.outcomes["no_fit"]) == (5, 4)
        assert result.metrics["beams_per_slot"] == pytest.approx(2 * 5 / 9)


def station_run(world, slots=6, **own):
    """The flowgraph, its station, and sinks of what each antenna sends."""
    flowgraph = gr.top_block()
    air = beamshare.multipath_channel_source(world, slots)
    station = beamshare.secondary_base_station(world.setup, patience_s=TIMEOUT_S, **own)
    payload, sinks = beamshare.payload_source(world.setup), []
    beamshare.connect_bundle(flowgraph, (air, "rx"), (station, "rx"))
    beamshare.connect_bundle(flowgraph, (payload, "payload"), (station, "payload"))
    for port in station.bundles["tx"]:
        sinks.append(blocks.vector_sink_c())
        flowgraph.connect((station, port), sinks[-1])
    return flowgraph, station, sinks


@pytest.mark.parametrize(
    ("role", "answer"),
    [
        *(("detector", x) for x in (16, -1, 2.0, True, "3", [1] * 16, [np.nan] * 16, [1.0], {})),
        ("detector", [2, -1, *[0] * 14]),
        *(("rule", x) for x in (16, -1, 1.0, True, [2, 0, 0, 0], [np.nan] * 4, [1j] * 4, [1] * 5)),
        ("rule", [[1], [1, 1]]),
    ],
    ids=repr,
)
def test_nonsense_sends_nothing_and_is_named(world, role, answer):
    flowgraph, _, sinks = station_run(world, **{f"own_{role}": lambda *_: answer})
    with pytest.raises(BlockError, match=f"the {role} <lambda> returned .* but must return"):
        run(flowgraph)
    assert not any(np.any(sink.data()) for sink in sinks)


@pytest.mark.parametrize("error", [ZeroDivisionError("oops"), SystemExit("oops")])
def test_nothing_is_sent_from_an_exception_on(world, error):
    answers = iter([15, 15])

    def failing(posterior, setup):
        if answer := next(answers, None):
            return answer
        raise error

    flowgraph, _, sinks = station_run(world, own_rule=failing)
    with pytest.raises(BlockError, match=r"failing raised \w+: oops \(test_own_code.py, line \d+"):
        run(flowgraph)
    assert not any(np.any(sink.data()[2 * world.setup.timing.length :]) for sink in sinks)


def test_own_code_is_not_asked_about_a_void_slot(world):
    flowgraph, asked = gr.top_block(), []
    detector = beamshare.python_detector(world.setup, lambda *_: asked.append("detector") or 0)
    selector = beamshare.python_selector(world.setup, lambda *_: asked.append("rule") or 15)
    energies = blocks.vector_source_f([np.nan] * 4 + [1] * 4, False, 4)
    sink = blocks.vector_sink_f(4)
    flowgraph.connect(energies, detector, selector, sink)
    flowgraph.connect(blocks.vector_source_c([0] * 512, False, 256), (detector, 1))
    run(flowgraph)
    assert asked == ["detector", "rule"]
    assert sink.data() == pytest.approx([0] * 4 + [10 ** (-5 / 20)] * 4)
    assert [(t.offset, str(t.value)) for t in sink.tags() if str(t.key) == "silence"] == [
        (0, "not_finite")
    ]


def test_a_rule_follows_the_setup_and_keeps_a_power_that_was_sent(world):
    selector = beamshare.python_selector(world.setup, lambda *_: [1, 0.25, 0, 0])

    def powers_dbm():
        flowgraph, sink = gr.top_block(), blocks.vector_sink_f(4)
        flowgraph.connect(blocks.vector_source_f([1] + [0] * 15, False, 16), selector, sink)
        run(flowgraph)
        return 20 * np.log10(sink.data()[:2])

    selector.set_setup(world.setup.with_settings(ratio_db=-20))
    assert powers_dbm() == pytest.approx([-15, -21.02], abs=0.01)
    selector._on_power(pmt.from_double(-30))
    selector.set_setup(world.setup.with_settings(ratio_db=-20, theta_db=3))
    assert powers_dbm() == pytest.approx([-30, -36.02], abs=0.01)


def test_both_parts_of_a_station_change_their_profile_in_the_same_slot(world):
    turned = beamshare.load_setup(pbs_axis_deg=40).profile
    other, seen = beamshare.Setup(turned, world.setup.settings), []

    def detector(energy, covariance, setup):
        return int(setup.profile is other.profile)

    def rule(posterior, setup):
        seen.append((posterior.argmax(), int(setup.profile is other.profile)))

    flowgraph, station, _ = station_run(world, 0, own_detector=detector, own_rule=rule)
    changes = [other]

    def advance():
        if seen and changes:
            station.set_setup(changes.pop())
            post(station.selector, "power_dbm", -20.0)
        return (1, 1) in seen

    run(flowgraph, advance)
    assert set(seen) == {(0, 0), (1, 1)}


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("def f(:", "", "loading it raised SyntaxError"),
        ("\nimport not_installed", "", r"ModuleNotFoundError.*mine.py, line 2"),
        ("def f(p, s): pass\ndef g(p, s): pass", "", "defines f, g; name one"),
        ("f = 1", ":f", "defines no function or class named 'f'"),
        ("def f(p): pass", "", r"must take the arguments \(posterior, setup\)"),
        ("class F:\n def __init__(self, s): 1 / 0", "", "the rule F raised ZeroDivisionError"),
    ],
)
def test_a_file_that_cannot_work_is_refused_before_the_run(world, tmp_path, text, name, message):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=message):
        beamshare.python_selector(world.setup, f"{tmp_path}/mine.py{name}")


@pytest.mark.parametrize("key", ["own_detector", "own_rule", "detector", "access"])
def test_no_settings_file_can_name_code(tmp_path, key):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (tmp_path / "config.yaml").write_text(f"{key}: {tmp_path / 'mine.py'}")
    for load in (beamshare.load_setup, beamshare.load_world, beamshare.load_study):
        with pytest.raises(InputError, match=key):
            load("munich", config=tmp_path / "config.yaml")
    assert not (tmp_path / "ran").exists()


def test_the_command_runs_the_examples_and_keeps_prints_out_of_its_json(tmp_path):
    (tmp_path / "rule.py").write_text(RULE.read_text() + "print('hello')\n")
    own = "--own-detector", DETECTOR, "--own-rule", tmp_path / "rule.py"
    result = beamshare_json("simulate", "munich", "--slots", 100, *own)
    assert result["unsafe"] == 0
    assert result["beams_per_slot"] == pytest.approx(25 / 16, abs=0.4)


def test_the_manual_shows_the_shipped_examples():
    page = (ROOT / "docs/extending.md").read_text()
    for example in (DETECTOR, RULE):
        assert example.read_text().split("\n\n\n")[1] in page


def test_replay_runs_own_code_on_an_exported_recording(world, tmp_path):
    flags = [x for name, value in SHORT.items() for x in (f"--{name.replace('_', '-')}", value)]
    meta = tmp_path / "r.sigmf-meta"
    beamshare_json("export", "munich", "--out", meta, "--slots", 24, *flags)
    (tmp_path / "mine.py").write_text(
        "def count(p, s): return int(p.argmax()) % 7\n"
        "def loud(e, c, s): return int(e.sum() > 2e-9)\n"
    )
    flags += [
        "--own-detector",
        f"{tmp_path}/mine.py:loud",
        "--own-rule",
        f"{tmp_path}/mine.py:count",
    ]
    result = beamshare_json("replay", meta, "--profile", "munich", *flags)
    slots = beamshare.labelled_slots(world, 24)
    labels = [entry["core:label"] for entry in json.loads(meta.read_text())["annotations"]]
    assert [x for x in labels if "true" in x] == [f"true state {s}" for s in slots["state"]]
    energy = slots["energy"].sum(axis=1)
    assert result["masks"] == result["states"] == (energy > 2e-9).astype(int).tolist()
    assert set(result["masks"]) == {0, 1}


@pytest.mark.parametrize("engine", ["fast", "flowgraph"])
def test_a_study_measures_own_code_on_the_same_slots_as_the_others(engine):
    study = beamshare.load_study(
        "munich", own_detector=nearest, own_rule=lookup, engine=engine, **SMALL_STUDY
    )
    found = {
        point.method: moments.tolist()
        for task in tasks_of(study)
        if engine == "fast" or task.points[0].method in ("paper", "own-both")
        for point, moments in zip(task.points, run_task(study, task), strict=True)
    }
    assert found["own-both"] == found["paper"]


def test_evaluate_draws_own_code_beside_ours_and_repeats_without_it(tmp_path):
    (tmp_path / "reckless.py").write_text("def always(posterior, setup): return 15")
    flags = [x for name, v in SMALL_STUDY.items() for x in (f"--{name.replace('_', '-')}", v)]
    own = "--own-rule", "reckless.py", "--sweep-samples", "50,100", "--workers", 2
    done = command("evaluate", "munich", "--out", "out", *flags, *own, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert re.search(r"^own rule \(always\) +none", done.stdout, re.MULTILINE)
    with open(tmp_path / "out/results.csv", encoding="utf-8-sig") as file:
        pci = {r["method"]: float(r["value"]) for r in csv.DictReader(file) if r["metric"] == "pci"}
    assert pci["beamshare"] == 0 < pci["own-rule"]
    assert "--own-rule reckless.py:always" in (tmp_path / "out/report.html").read_text()
    assert "reckless" not in (tmp_path / "out/repeat.yaml").read_text()


def test_a_detector_trained_on_an_export_works_on_other_slots(tmp_path):
    beamshare_json("export", "munich", "--out", tmp_path / "d.npz", "--slots", 400, "--seed", 7)
    data = np.load(tmp_path / "d.npz")
    assert (data["version"], json.loads(str(data["settings"]))["seed"]) == (1, 7)
    assert data["covariance"].shape == (400, 16, 4, 4)
    assert data["energy"] == pytest.approx(data["signatures"][data["state"]], rel=0.2)

    def features(covariance):
        return np.r_[covariance.sum(axis=0).ravel().view(np.float32) * 1e9, 1]

    design = np.array([features(slot) for slot in data["covariance"]])
    weights = np.linalg.lstsq(design, data["state"][:, None] >> np.arange(4) & 1, rcond=None)[0]

    def trained(energy, covariance, setup):
        return (features(covariance) @ weights > 0.5) @ [1, 2, 4, 8]

    result = beamshare.simulate(beamshare.load_world(seed=8), 100, own_detector=trained)
    assert result.metrics["state_error"] <= 0.05
