"""What a unit name means, and exact conversion between units."""
