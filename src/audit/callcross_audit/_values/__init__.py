"""From columns of text to exact integers, with each unreadable cell marked."""
