"""Statistics on arrays that several features share."""
