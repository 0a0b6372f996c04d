"""Safe or unsafe: the reputation classifier, its training, evaluation and file."""
