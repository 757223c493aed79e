"""Line ratings from a feed, the weather or the season, as a scenario asks for them."""
