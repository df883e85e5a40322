"""What a rater's actions do to a layer, and what helps to choose them."""
