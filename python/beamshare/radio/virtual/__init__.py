"""Prepares the virtual USRP, which is a UHD plug-in (lib/virtual_usrp)."""
