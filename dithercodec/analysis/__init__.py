"""Measuring and choosing: metrics, theory, sweeps, target search, reports."""
