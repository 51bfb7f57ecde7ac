"""From any input to points, regions and ground areas."""
