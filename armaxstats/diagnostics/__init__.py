"""Tests of the residuals, and verdicts on a fit."""
