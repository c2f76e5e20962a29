"""Named ways to bound the distance of one pair."""
