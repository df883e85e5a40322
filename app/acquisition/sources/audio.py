"""A sound card as a source of PCG or SCG."""

from app.acquisition.sources.sound_card import list_devices

__all__ = ["list_devices"]
