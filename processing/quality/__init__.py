"""Whether a channel's signal can be used: as spans in a layer, and as a lamp while recording."""
