"""The beamshare command, one module per sub-command."""
