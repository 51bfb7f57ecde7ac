"""Rates by zone: raw, by empirical Bayes, and by Stein's estimator."""
