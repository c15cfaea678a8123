"""Plotly figures of a run's results."""
