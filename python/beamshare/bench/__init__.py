"""Speed measurements, which `beamshare bench` runs."""
