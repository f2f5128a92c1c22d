"""Estimates parameters from data: one engine, and a front end each for SIR and for any model."""
