"""Kulldorff's spatial scan statistic, and the anomalies that it finds."""
