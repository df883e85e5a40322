"""Precordia: record, analyse and annotate ECG and seismocardiograms. For research; not a medical device."""

# Installed as `import precordia`. Even an editable install copies this file, so it only forwards.
from app.api import *  # noqa: F403
from app.api import __all__ as __all__
