"""The lab of docs/lab.md, on virtual USRPs."""
