"""Finding a Pico or a micro:bit, writing the firmware to it, and testing what then runs."""
