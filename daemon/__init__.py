"""The daemon. Imports run one way: cli, io, control and learn, notation, music and engine, then voices."""
