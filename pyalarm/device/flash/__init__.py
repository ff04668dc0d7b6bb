"""Finding a BBC micro:bit, writing the firmware to it, and testing what then runs."""
