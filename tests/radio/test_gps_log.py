# SPDX-License-Identifier: GPL-3.0-or-later
import functools
import operator

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare.files._gps_log import read_track

NOON_S = 764_424_000  # 1994-03-23T12:00:00Z
GPX = """<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
<metadata><time>2020-01-01T00:00:00Z</time></metadata>
<wpt lat="1" lon="1"><time>1994-03-23T12:00:01Z</time></wpt>
<trk><name>Étoile</name><trkseg>
<trkpt lat="-33.5" lon="179.9999"><ele>5</ele><time>1994-03-23T13:00:00+01:00</time></trkpt>
<trkpt lat="5" lon="5"/>
</trkseg><trkseg>
<trkpt lon="-179.9997" lat="-33.6"><time>1994-03-23T12:00:02.000Z</time></trkpt>
<trkpt lon="-179" lat="-33"><time>1994-03-23T12:01:00Z</time></trkpt>
</trkseg></trk></gpx>
"""


def sentence(body):
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n".encode()


def track(tmp_path, content, near_s=NOON_S):
    (tmp_path / "log").write_bytes(content)
    return read_track(tmp_path / "log", near_s)


def test_nmea_among_binary_messages_damage_and_lost_fixes(tmp_path):
    content = b"".join(
        [
            b"\xb5\x62\x01\x00\xff",
            sentence("GPRMC,115959,V,,,,,,,230394,,,N"),
            sentence("GNRMC,120000.50,A,4807.038,N,01131.000,W,022.4,084.4,230394,003.1,W"),
            sentence("GPGSV,1,1,00"),
            sentence("GPGGA,120001,4807.000,N,01131.000,W,1,08,0.9,545.4,M,46.9,M,,").replace(
                b"48", b"49"
            ),
            sentence("GPGGA,120002,1000.000,N,01000.000,E,0,00,,,M,,M,,"),
            sentence("GPGGA,120003,0030.000,S,00015.000,E,2,08,0.9,545.4,M,46.9,M,,"),
            b"$GPRMC,120004,A,48",
        ]
    )
    with pytest.warns(beamshare.BeamshareWarning, match="left out: 1"):
        found = track(tmp_path, content, near_s=2e9)  # the date of an RMC counts
    assert (found.times_s - NOON_S).tolist() == [0.5, 3]
    assert found.degrees == pytest.approx(np.array([[48.1173, -11 - 31 / 60], [-0.5, 0.25]]))


def test_a_log_without_dates_passes_midnight(tmp_path):
    fixes = (sentence(f"GPGGA,{t},4800.0,N,01100.0,E,1,08,,,M,,M,,") for t in ("235959", "000001"))
    assert (track(tmp_path, b"".join(fixes), NOON_S + 40_000).times_s - NOON_S).tolist() == [
        43_199,
        43_201,
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_gpx_across_the_date_line_with_a_gap(tmp_path, encoding):
    degrees = track(tmp_path, GPX.encode(encoding)).at(NOON_S + np.array([-1, 1, 30, 61]))
    assert degrees[1] == pytest.approx([-33.55, -179.9999], abs=1e-9)
    assert np.isnan(degrees[[0, 2, 3]]).all()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "holds no fix"),
        (b"lat,lon\n1,2\n", "holds no fix"),
        (b"\x00\x01\x02\xff" * 9, "binary|valid"),
        (GPX[:300].encode(), "cannot be read as GPX"),
        (b'<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "entities"),
    ],
)
def test_what_is_no_gps_log(tmp_path, content, cause):
    with pytest.raises(beamshare.InputError, match=cause):
        track(tmp_path, content)
