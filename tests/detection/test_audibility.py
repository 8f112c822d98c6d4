# SPDX-License-Identifier: GPL-3.0-or-later
"""The planner's warnings against what the detectors then do."""

import re

import numpy as np
import pytest
from gnuradio.beamshare.model.audibility import sensing_warnings
from support import detection as d

METHODS = ["euclidean", "gaussian", "covariance", "robust", "presence"]


def warnings_for(model, method):
    return sensing_warnings(model, d.options(method))


def advised_samples(warning):
    return int(re.search(r"N = (\d+) would resolve", warning)[1])


@pytest.mark.parametrize("site", d.SITES)
def test_the_defaults_need_no_warning(site):
    assert warnings_for(d.site_model(site), "robust") == []


@pytest.mark.parametrize("method", METHODS)
def test_a_beam_without_a_path_is_hidden_for_good(method):
    model = d.model_of(d.random_model(snr=100).channel * np.c_[[1, 0, 1]], samples=1000)
    [warning] = warnings_for(model, method)
    assert "beam 1 is hidden" in warning
    assert "no N would" in warning


@pytest.mark.parametrize("method", METHODS)
def test_a_faint_beam_is_heard_at_the_advised_length(method):
    channel = np.full((16, 1, 2), 0.05)
    [warning] = warnings_for(d.model_of(channel, samples=100), method)
    assert "hidden" in warning
    samples = advised_samples(warning)
    assert warnings_for(d.model_of(channel, samples), method) == []
    assert warnings_for(d.model_of(channel, samples // 2), method) != []


def test_beams_that_look_alike_are_confused_for_good():
    model = d.model_of(d.random_model(snr=100).channel[:, [0, 1, 0]], samples=1000)
    [warning] = warnings_for(model, "covariance")
    assert "states 3 and 6 (primary beam 0 against 2)" in warning
    assert "no N would" in warning


@pytest.mark.parametrize("method", ["euclidean", "gaussian", "covariance"])
def test_the_advised_length_gives_about_one_percent_of_errors(method):
    warning = warnings_for(d.site_model("munich", samples=10, boost_db=-15), method)[0]
    pair = [int(state) for state in re.search(r"states (\d+) and (\d+)", warning).groups()]
    model = d.site_model("munich", samples=advised_samples(warning), boost_db=-15)
    truth, slots = d.draw(model, 3000, states=pair)
    scores = d.reference_scores(model, method, slots)[:, pair]
    assert 0.003 < np.mean(np.take(pair, scores.argmax(axis=1)) != truth) < 0.02


def test_many_confusions_make_a_short_list():
    warnings = warnings_for(d.site_model("munich", beams=16), "euclidean")
    assert len(warnings) == 3
    assert "such pairs" in warnings[-1]


def test_no_length_lets_robust_hear_a_faint_beam_behind_a_loud_one():
    channel = np.ones((16, 1, 1)) * np.array([[30, 30], [0.1, -0.1]])
    model = d.model_of(channel, samples=1_000_000)
    assert warnings_for(model, "covariance") == []
    assert "no N would" in warnings_for(model, "robust")[0]
    _, slots = d.draw(model, 10, states=[1])
    assert d.detect(model, "robust", slots)[1][:, 3].min() > 0.01
