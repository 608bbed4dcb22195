"""Objectives, constraints and solvers: a phase reduction -> a waveform."""
