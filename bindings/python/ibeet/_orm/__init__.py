"""What the Django fields and the SQLAlchemy types share. It imports neither."""
