"""A device, real, emulated or simulated: the link to it, its firmware, and flashing that."""
