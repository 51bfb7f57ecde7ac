"""Hull estimates on the ground: a range's area, an integral, a volume and a perimeter."""
