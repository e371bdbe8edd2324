"""Runs, stores, resumes and distributes any `model.Model` over a grid of settings."""
