"""From tables to auctions, and from auctions to results."""
