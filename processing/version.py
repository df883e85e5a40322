"""The release, as stamped on sessions and automatic layers."""

__version__ = "0.1.0"

RESEARCH_NOTICE = "For research only. Precordia is not a medical device and gives no diagnosis."
