"""Opens a radio and sets it up, behind the interface in `transceiver`."""
