# SPDX-License-Identifier: GPL-3.0-or-later
from gnuradio import beamshare
from gnuradio.beamshare.study.intervals import Estimate
from gnuradio.beamshare.study.results import Results
from gnuradio.beamshare.study.study import OURS, Point
from support.studies import deaf_site, measure, small_study


def invented(*rows):
    """Rows of (ratio, N, PCI, its upper bound, throughput, airtime throughput)."""
    estimates = {
        Point(OURS, ratio, samples): {
            "pci": Estimate(pci, 0, bound),
            "throughput": Estimate(throughput, 0, 1),
            "airtime_throughput": Estimate(airtime, 0, 1),
        }
        for ratio, samples, pci, bound, throughput, airtime in rows
    }
    return Results(small_study(pci_limit=0.01), estimates)


def test_the_upper_bound_and_the_airtime_decide():
    results = invented(
        (-5, 1, 0.009, 0.011, 0.5, 0.45),
        (-5, 1000, 0, 0.001, 0.5, 0.2),
        (-10, 10, 0.005, 0.01, 0.4, 0.35),
        (-10, 20, 0, 0.001, 0.4, 0.345),
        (-10, 50, 0, 0.001, 0.4, 0.33),
    )
    assert results.best() == (OURS, -10, 10)
    assert "-5 dBm EIRP per beam (ratio -10 dB) and N = 10." in results.headline()
    assert "N = 20 also meets" in results.explanation()


def test_silence_is_not_recommended():
    results = invented((5, 10, 0, 0.001, 0, 0), (-5, 10, 0.2, 0.3, 0.5, 0.4))
    assert results.best() is None
    assert results.flags() == ""
    assert results.headline().startswith("No power and N")
    assert "lowest upper bound on PCI is 0.3" in results.explanation()


def test_too_few_slots_prove_nothing_and_the_advice_is_enough():
    results = measure(small_study(slots=100))
    assert results.best() is None
    needed = int(results.explanation().split()[-2])
    assert measure(small_study(slots=needed)).best()


def test_a_hidden_primary_is_named_and_left_unharmed(tmp_path):
    beamshare.save_site(deaf_site(), tmp_path)
    results = measure(small_study(tmp_path, sweep_ratios_db="-30,-20", slots=1500))
    assert sum("is hidden" in warning for warning in results.warnings) == 4
    assert any("sector of primary beam 0," in warning for warning in results.warnings)
    assert results.best().ratio_db < -10
    assert results.estimates[results.best()]["pci"].value == 0


def test_windows_that_do_not_fit_the_slot_are_left_out():
    results = measure(small_study(slot_ms=10, sweep_samples="200,500,1000"))
    assert {point.samples for point in results.estimates} == {100, 200}
    assert any("N of 500 and more" in warning for warning in results.warnings)
