"""Running on USRPs, and on the virtual one."""
