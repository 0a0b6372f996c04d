"""What a recording means: boluses, swallows as reviewed, ratings, signs, protocols and the result."""
