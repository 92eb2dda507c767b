"""Generative models and simulation studies."""
