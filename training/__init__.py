"""Fitting the models in `resources/`. docs/fitting.md says how."""
