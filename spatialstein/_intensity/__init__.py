"""The intensity in one window: the count and its variances, the median, trimmed, and Stein."""
