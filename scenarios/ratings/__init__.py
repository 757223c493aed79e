"""Line ratings from a feed, the weather or the season, as a scenario asks for them."""

from scenarios.ratings.assembly import ratings_of

__all__ = ["ratings_of"]
